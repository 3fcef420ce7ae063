import type { PipelineDefinition } from '@windrow/pipeline';

export const EXERCISE_TOPIC = 'events';
export const GRACE_MS = 3000;
export const CONVERSION_WINDOW_MS = 4000;
/** All but `moments`, whose past sizes the model reads off the plan. A rebuild would redraw them. */
export const REBUILT_OPERATORS = ['pages', 'site', 'visits', 'bursts', 'flurries', 'credits', 'path', 'campaigns'];

const grace = `${GRACE_MS}ms`;
const events = { count: 'events' } as const;

/** The job of the simulation and the chaos run: fixed and session windows, all short, with every kind of row, write and column; and campaigns. */
export function exercisePipeline(settings: {
  flushEvery?: string;
  idleAfter?: string;
  partitions: number;
}): PipelineDefinition {
  const { idleAfter, ...rest } = settings;
  return {
    name: 'exercise',
    input: {
      topics: [EXERCISE_TOPIC],
      visitor: 'uuid',
      id: 'id',
      dedupeWithin: '10s',
      where: { not: { event: 'ping' } },
      idleAfter,
    },
    ...rest,
    fields: { event: 'text', url: 'text', revenue: 'decimal' },
    tables: {
      moments: {
        groupBy: ['uuid'],
        window: { tumbling: '5s', grace },
        write: 'final',
        columns: { events, clicks: { ...events, where: { event: 'click' } } },
      },
      pages: {
        groupBy: ['url'],
        window: { hopping: '10s', every: '5s', grace },
        columns: { events, visitors: { count: 'visitors' }, opener: { first: 'uuid' }, best: { max: 'revenue' } },
      },
      site: {
        groupBy: [],
        window: { tumbling: '10s', grace },
        write: 'final',
        columns: { events, visitors: { count: 'visitors' }, revenue: { sum: 'revenue' } },
      },
      visits: {
        groupBy: ['uuid'],
        window: { session: '2s', grace },
        columns: { events, exit_page: { last: 'url' } },
      },
      bursts: { groupBy: ['uuid'], window: { session: '1s', grace }, write: 'final', columns: { events } },
    },
    campaigns: {
      exposure: { event: 'exposure' },
      conversion: { event: 'purchase' },
      conversionWindow: `${CONVERSION_WINDOW_MS}ms`,
      grace,
    },
  };
}

/**
 * Adds a sliding table with `having`, a table with joins, and a funnel in which one event may be several steps. They are
 * apart from the rest, which the upgrade tests give to workers of 0.1.0.
 */
export function withNewerOperators(definition: PipelineDefinition): PipelineDefinition {
  const flurries = {
    groupBy: ['uuid'],
    window: { sliding: '1s', grace },
    columns: { events },
    having: { events: [2, 3] },
  };
  const credits = {
    where: { event: 'purchase' },
    join: {
      page: { last: 'url', where: { event: 'click' }, within: '2s', default: 'none' },
      landing: { first: 'url', where: { event: 'page_view' }, within: '4s' },
    },
    groupBy: ['page'],
    window: { tumbling: '5s', grace },
    columns: {
      events,
      visitors: { count: 'visitors' },
      revenue: { sum: 'revenue' },
      landed: { ...events, where: { landing: ['/0', '/1', '/2'] } },
    },
  } as const;
  const path = {
    steps: {
      came: { event: ['page_view', 'click'] },
      clicked: { event: 'click' },
      again: { event: 'click' },
      bought: { event: 'purchase' },
    },
    within: '2s',
    groupBy: ['url'],
    window: { tumbling: '5s', grace },
  };
  return { ...definition, tables: { ...definition.tables, flurries, credits }, funnels: { path } };
}
