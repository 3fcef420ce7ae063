// Needs Postgres only.
import { randomUUID } from 'node:crypto';
import { relationsOf } from '@windrow/operators';
import { compilePipeline } from '@windrow/pipeline';
import { dropPipeline, Postgres, PostgresDatabase, selectRows, selectSeries, TimeSteps } from '@windrow/postgres';
import fc from 'fast-check';
import { COLUMNS, jsonOf, optionsOf, shapeOf } from '../../aggregates/test/arbitraries';

const BOUNDS = { window_start: '2026-01-05T12:00:00.000Z', window_end: '2026-01-05T12:01:00.000Z' };
const postgres = new Postgres(process.env.DATABASE_URL, 2);
afterAll(() => postgres.close());

// Only a row with one owner can keep a map, and Postgres never merges those.
const SHARED = COLUMNS.filter(({ kind, type }) => type !== 'map' || kind === 'distinct');

describe.each(['made with its table', 'added later'])('a column that is %s', (when) => {
  test.each(SHARED)('$kind of $type merges and rolls up in SQL as in TypeScript', async ({ kind, type, events }) => {
    const name = `laws-${randomUUID()}`;
    const planOf = (columns) =>
      compilePipeline({
        name,
        input: { topics: ['clicks'], visitor: 'uuid' },
        fields: { trial: 'integer', part: 'integer', value: type ?? 'integer' },
        tables: { t: { groupBy: ['trial', 'part'], window: { tumbling: '1m' }, columns } },
      });
    const definition = {
      plan: planOf({ x: type ? { [kind]: 'value', ...optionsOf(kind) } : { count: kind } }),
      instance: name,
      partitions: 1,
      revision: 2,
    };
    const database = new PostgresDatabase(postgres, name);
    if (when === 'added later')
      await database.prepare({ ...definition, plan: planOf({ y: { count: 'events' } }), revision: 1 });
    await database.prepare(definition);

    // Each trial has two rows. The first gets two increments, and the second one.
    const trials = fc.sample(fc.tuple(events, events, events), { seed: 1, numRuns: 100 });
    const shape = shapeOf(kind, type, false);
    for (const [turn, part] of [0, 0, 1].entries()) {
      const upserts = trials.map((lists, trial) => ({ ...BOUNDS, trial, part, ...jsonOf(shape, lists[turn]) }));
      const [from, to] = [await database.position(0), { nextOffset: turn + 1, sequence: turn + 1, revision: 2 }];
      const tables = new Map([['t', { upserts, deletes: [] }]]);
      await database.write(definition, { partition: 0, from, to, tables, forgotten: [], rejects: [] });
    }

    const [table] = relationsOf(definition.plan);
    const rows = await selectRows(postgres.query, name, table, {});
    expect(rows.filter(({ part }) => part === 0).map(({ x }) => x)).toEqual(
      trials.map(([a, b]) => jsonOf(shape, [...a, ...b]).x),
    );
    const selection = { schema: name, table };
    const steps = await TimeSteps.over(postgres.query, selection, 'day', 'UTC');
    const wanted = {
      steps,
      by: [{ name: 'trial', type: 'integer' }],
      columns: table.windowed.shape.columns,
      limit: 1000,
    };
    const series = await selectSeries(postgres.query, selection, wanted);
    expect(series.map(({ row }) => row.x)).toEqual(trials.map((lists) => jsonOf(shape, lists.flat()).x));
    await dropPipeline(postgres, name);
  });
});
