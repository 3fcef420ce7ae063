// Random pipelines, up to the limits of `check`. Most are modest in all ways but one, or a trial would take minutes.
import { compilePipeline } from '@windrow/pipeline';

/** The keys of an event that fields read, with their types. Many fields may read one. */
export const SOURCES = { a: 'text', b: 'text', c: 'text', n: 'integer', d: 'decimal', flag: 'boolean', m: 'map' };

const KINDS = {
  text: ['first', 'last', 'min', 'max'],
  integer: ['first', 'last', 'min', 'max', 'sum', 'mean'],
  decimal: ['first', 'last', 'min', 'max', 'sum', 'mean'],
  boolean: ['first', 'last'],
  map: ['first', 'last'],
};

export function randomPipeline(random, name) {
  const extreme = random.pick(['none', 'none', 'fields', 'tables', 'columns', 'windows', 'names']);
  const nameOf = (prefix, index, bytes) => `${prefix}${index}`.padEnd(extreme === 'names' ? bytes : 0, '_');
  const many = (what, most, usual) => (extreme === what ? random.pick([most >> 2, most]) : 1 + random.below(usual));

  const fields = Object.fromEntries(
    Array.from({ length: many('fields', 490, 10) }, (_, index) => [nameOf('f', index, 63), randomField(random)]),
  );
  const table = () => {
    const window = randomWindow(random, extreme === 'windows');
    const byVisitor = 'session' in window || 'sliding' in window || random.chance(0.5);
    const names = Object.keys(fields);
    const scalars = names.filter((field) => fields[field].type !== 'map');
    const keys = Array.from({ length: scalars.length && random.pick([0, 0, 1, 2, 15]) }, () => random.pick(scalars));
    const column = () => {
      const usable = byVisitor ? names : scalars;
      if (usable.length === 0 || random.chance(0.1)) return { count: 'visitors' };
      const field = random.pick(usable);
      return { [random.pick(KINDS[fields[field].type])]: field, ...(random.chance(0.2) && { where: NOT_ODD }) };
    };
    const columns = Array.from({ length: many('columns', 199, 5) }, (_, index) => [nameOf('c', index, 55), column()]);
    return {
      groupBy: [...new Set([...(byVisitor ? ['uuid'] : []), ...keys])],
      window,
      write: random.pick(['updates', 'final']),
      ...(random.chance(0.2) && { where: NOT_ODD }),
      ...(byVisitor && random.chance(0.2) && { having: { events: { lte: 2 } } }),
      columns: { events: { count: 'events' }, ...Object.fromEntries(columns) },
    };
  };
  const scalars = Object.keys(fields).filter((field) => fields[field].type !== 'map');
  const someKeys = () => [...new Set(['uuid', ...scalars].filter(() => random.chance(0.3)))].slice(0, 15);
  const timed = () => ({
    within: random.pick(['1ms', '1d', '3650d']),
    window: { tumbling: random.pick(['1ms', '1d', '3650d']), grace: random.pick(['0s', '24h', '3650d']) },
  });
  const joined = ({ within, window } = timed()) => ({
    join: { touch: { [random.pick(['last', 'first'])]: random.pick(scalars), within } },
    groupBy: ['touch', ...someKeys()],
    window,
    columns: { events: { count: 'events' }, visitors: { count: 'visitors', where: NOT_ODD } },
  });
  const tables = Array.from({ length: many('tables', 100, 4) }, (_, index) => [
    nameOf('t', index, 63),
    random.chance(0.15) && scalars.length > 0 ? joined() : table(),
  ]);
  return compilePipeline({
    name,
    input: {
      topics: [`${name}-input`.padEnd(extreme === 'names' ? 200 : 0, '_')],
      visitor: 'uuid',
      maxFuture: random.pick(['1h', '3650d']),
      ...(random.chance(0.5) && { id: 'id', dedupeWithin: random.pick(['1h', '3650d']) }),
    },
    partitions: 1 + random.below(2),
    fields: { ...fields, event: 'text' },
    tables: Object.fromEntries(tables),
    ...(random.chance(0.3) && {
      funnels: { path: { steps: { one: NOT_ODD, two: { event: 'purchase' } }, groupBy: someKeys(), ...timed() } },
    }),
    ...(random.chance(0.5) && {
      campaigns: {
        exposure: { event: 'exposure' },
        conversion: { event: 'purchase' },
        grace: random.pick(['1h', '3650d']),
      },
    }),
  });
}

const NOT_ODD = { not: { event: 'odd' } };

function randomField(random) {
  if (random.chance(0.1)) return { type: 'map', derive: 'query', from: 'a' };
  if (random.chance(0.1)) return { type: 'text', derive: 'path', from: 'a' };
  const from = random.pick(Object.keys(SOURCES));
  const type = SOURCES[from];
  return { type, from, ...(type === 'text' && random.chance(0.1) && { default: 'é'.repeat(random.pick([1, 2000])) }) };
}

function randomWindow(random, isWide) {
  const grace = random.pick(['0s', '1m', '24h', '24h', '3650d']);
  if (isWide)
    return {
      ...random.pick([
        { hopping: '1000s', every: '1s' },
        { hopping: '3650d', every: '73d' },
      ]),
      grace,
    };
  if (random.chance(0.4)) return { session: random.pick(['1ms', '30m', '30m', '3650d']), grace };
  if (random.chance(0.25)) return { sliding: random.pick(['1ms', '5s', '1h', '3650d']), grace };
  if (random.chance(0.2)) return { hopping: '3m', every: '1m', grace };
  return { tumbling: random.pick(['1ms', '1m', '1d', '3650d']), grace };
}
