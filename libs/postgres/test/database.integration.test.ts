// Needs Postgres only.
import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { Cells, RowShape } from '@windrow/aggregates';
import { MemoryDatabase } from '@windrow/in-memory';
import { relationsOf } from '@windrow/operators';
import { compilePipeline } from '@windrow/pipeline';
import { dropPipeline, Postgres, PostgresDatabase, selectRows } from '@windrow/postgres';
import { UnavailableError } from '@windrow/runtime';
import fc from 'fast-check';
import { Client } from 'pg';

const BOUNDS = { window_start: '2026-01-05T12:00:00.000Z', window_end: '2026-01-05T12:01:00.000Z' };
const PROGRESS = { events: {}, tables: { pages: { completeUntilMs: 60_000 } }, watermarkMs: null, inputs: [] };
const columns = {
  events: { count: 'events' },
  people: { count: 'visitors' },
  ...Object.fromEntries([
    ...['sum', 'mean', 'min', 'max', 'first', 'last'].flatMap((kind) =>
      ['n', 'd'].map((it) => [`${kind}_${it}`, { [kind]: it }]),
    ),
    ...['min', 'max', 'first', 'last'].map((kind) => [`${kind}_url`, { [kind]: 'url' }]),
    ['last_flag', { last: 'flag' }],
  ]),
};
const REJECT = { reason: 'late', detail: '', source_topic: 'clicks', source_partition: 0, source_offset: 0 };
const dayOf = (day) => new Date(Date.UTC(2025, 0, 1 + day)).toISOString();
const visitOn = (from, until) => ({ window_start: dayOf(from), window_end: dayOf(until), uuid: `${from}`, events: 1 });
const completeOn = (day) => ({ ...PROGRESS, tables: { visits: { completeUntilMs: Date.parse(dayOf(day)) } } });
const postgres = new Postgres(process.env.DATABASE_URL, 8);
const schemas = [];

afterAll(async () => {
  for (const schema of schemas) await dropPipeline(postgres, schema);
  await postgres.close();
});

function define(more = {}, visits = 'visits') {
  const name = `db-${randomUUID()}`;
  schemas.push(name);
  const plan = compilePipeline({
    name,
    input: { topics: ['clicks'], visitor: 'uuid' },
    fields: { url: 'text', n: 'integer', d: 'decimal', flag: 'boolean' },
    tables: {
      pages: { groupBy: ['url'], window: { tumbling: '1m' }, columns },
      [visits]: { groupBy: ['uuid'], window: { session: '1m' }, columns: { events: columns.events }, ...more },
    },
  });
  return { plan, instance: randomUUID(), partitions: 2, revision: 1 };
}

const OPENERS = {
  Postgres(definition) {
    const { name } = definition.plan;
    const rows = (table) =>
      selectRows(
        postgres.query,
        name,
        relationsOf(definition.plan).find((it) => it.name === table),
        { limit: 10_000 },
      );
    return { database: new PostgresDatabase(postgres, name), rows };
  },
  memory() {
    const database = new MemoryDatabase();
    return { database, rows: async (table) => database.rows(table) };
  },
};

async function open(kind, definition = define()) {
  const { database, rows } = OPENERS[kind](definition);
  await database.prepare({ ...definition });
  const write = async (table, changes, { partition = 0, from = undefined, ...more } = {}) => {
    from ??= await database.position(partition);
    const to = { nextOffset: from.nextOffset + 10, sequence: from.sequence + 1, revision: 1 };
    const tables = new Map([[table, { upserts: [], deletes: [], ...changes }]]);
    return database.write(definition, {
      partition,
      from,
      to,
      progress: PROGRESS,
      tables,
      rejects: [],
      forgotten: [],
      ...more,
    });
  };
  return { definition, database, rows, write };
}

describe.each(Object.keys(OPENERS))('the database in %s', (kind) => {
  test('keeps the first definition, also when several are prepared at once', async () => {
    const definition = define();
    const { database } = OPENERS[kind](definition);
    expect(await database.definition()).toBeUndefined();
    const prepared = await Promise.all(
      ['a', 'b', 'c'].map((instance) => database.prepare({ ...definition, instance })),
    );
    const stored = await database.definition();
    expect(prepared).toEqual([stored, stored, stored]);
    expect(await database.progress()).toEqual([null, null]);
  });

  test('replaces and deletes rows, but only from the position that it stands at, and for its own instance', async () => {
    const { definition, database, rows, write } = await open(kind);
    const visit = (uuid, events) => ({ ...BOUNDS, uuid, events });
    expect(await write('visits', { upserts: [visit('b', 1), visit('é', 1), visit('Z', 1)] })).toBe(true);
    expect(await write('visits', { upserts: [visit('b', 2)], deletes: [{ ...BOUNDS, uuid: 'Z' }] })).toBe(true);
    expect(await write('visits', { upserts: [visit('b', 9)] }, { from: { nextOffset: 10, sequence: 1 } })).toBe(false);
    definition.instance = 'another';
    expect(await write('visits', { upserts: [visit('b', 9)] })).toBe(false);
    expect(await rows('visits')).toEqual([visit('b', 2), visit('é', 1)]);
    expect(await database.position(0)).toEqual({ nextOffset: 20, sequence: 2, revision: 1 });
    expect(await database.progress()).toEqual([{ ...PROGRESS, rowWrites: 5 }, null]);
  });

  test('expires rows that ended `retain` before the table is complete, and rejects by the clock', async () => {
    const { definition, database, rows, write } = await open(kind, define({ retain: '8d' }));
    const visits = [visitOn(0, 0), visitOn(40, 40), visitOn(41, 95), visitOn(91, 91), visitOn(99, 99)];
    const rejects = [69, 71].map((day) => ({ ...REJECT, rejected_at: dayOf(day) }));
    await write('visits', { upserts: visits }, { rejects, progress: completeOn(100) });
    await database.expire(definition, Date.parse(dayOf(0)));
    expect(await rows('visits')).toEqual(visits);

    await write('visits', {}, { partition: 1, progress: completeOn(102) });
    expect(await database.expire(definition, Date.parse(dayOf(100)))).toBe(false);
    // The one of day 91 may be left for a little longer.
    expect((await rows('visits')).filter(({ uuid }) => uuid !== '91')).toEqual([visits[2], visits[4]]);
    const kept = database.rejects ?? (await postgres.query(`table "${definition.plan.name}".rejects`));
    expect(kept.map(({ rejected_at }) => new Date(rejected_at).toISOString())).toEqual([dayOf(71)]);
  });

  test('aligns at a change of partitions once all have reached it, and keeps the sum of their counts', async () => {
    const { definition, database, write } = await open(kind);
    const progress = (revision, accepted) => ({
      ...PROGRESS,
      revision,
      events: { accepted, filtered: 0, invalid: 0, duplicate: 0 },
      tables: { pages: { counted: accepted, late: 0, skipped: 0, completeUntilMs: 60_000 } },
    });
    const dealtTo = async (partitions, revision) => {
      const summaryEnds = [0, 1, 2].map((partition) => ({ nextOffset: 100 + partition, sequence: 7 }));
      const repartitioned = { generation: revision, revision, firstPartitions: 2, summaryEnds };
      return database.prepare({ ...definition, partitions, revision, repartitioned });
    };
    const accepted = async () => (await database.progress()).map(({ events }) => events.accepted);

    const three = await dealtTo(3, 3);
    await write('pages', {}, { progress: progress(2, 10) });
    const batch = { partition: 0, tables: new Map(), rejects: [], forgotten: [], from: await database.position(0) };
    const writeBehind = () => database.write(three, { ...batch, to: { nextOffset: 11, sequence: 2, revision: 3 } });
    expect([await database.align(three, 0), await writeBehind(), await database.position(2)]).toEqual([
      false,
      false,
      undefined,
    ]);
    await write('pages', {}, { partition: 1, progress: progress(2, 5) });
    expect(await Promise.all([0, 1].map((partition) => database.align(three, partition)))).toEqual([true, true]);
    expect([await accepted(), await writeBehind()]).toEqual([[10, 5, 0], true]);
    expect(await database.position(2)).toEqual({ nextOffset: 102, sequence: 7, revision: 3 });

    for (const partition of [0, 1, 2]) await write('pages', {}, { partition, progress: progress(4, 20) });
    expect(await database.align(await dealtTo(2, 5), 0)).toBe(true);
    expect([await accepted(), await database.position(2)]).toEqual([[40, 20], undefined]);
    expect(await write('pages', {}, { partition: 2, from: { nextOffset: 112, sequence: 8 } })).toBe(false);
  });

  test('writes no batch of a revision that it was not prepared for, as after a backup was restored', async () => {
    const { database, write } = await open(kind);
    const to = { nextOffset: 1, sequence: 1, revision: 2 };
    expect(await write('pages', {}, { to })).toBe(false);
    expect((await database.position(0)).nextOffset).toBe(0);
  });

  test('keeps the last report of each worker', async () => {
    const { database } = await open(kind);
    const report = (worker, reportedAtMs) => ({ worker, reportedAtMs, stopped: false, inputs: [], tasks: [] });
    for (const [index, worker] of ['a', 'b', 'a'].entries()) await database.report(report(worker, index));
    expect(await database.reports()).toEqual([report('a', 2), report('b', 1)]);
  });
});

test('Postgres merges a row of many columns as the engine does, and keeps any text as text', async () => {
  const definition = define();
  const [real, twin] = [await open('Postgres', definition), await open('memory', definition)];
  const shape = new RowShape(definition.plan.tables[0]);
  const texts = ['a', 'B', 'é', '😀', 'NULL', '{"x",y}', '\\', "'); drop table pages; --", ' '];
  const number = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.maxSafeInteger(), fc.constant(2n ** 63n - 1n));
  const text = fc.constantFrom(...texts).map((it) => Buffer.from(it).toString('latin1'));
  const event = fc.record({
    n: fc.option(number),
    d: fc.option(number),
    url: fc.option(text),
    flag: fc.nat(1),
    at: fc.nat(2),
  });
  for (const [round, events] of fc
    .sample(fc.array(event, { minLength: 120, maxLength: 120 }), { seed: 1, numRuns: 4 })
    .entries()) {
    const upserts = events.map((values, index) => {
      const cells = new Cells();
      shape.clear(cells, cells.append(shape.cells.length));
      for (const { spec, aggregate, at } of shape.columns) {
        const value = spec.field ? values[spec.field.name] : 1;
        if (value !== null) aggregate.add(cells, at, value, values.at);
      }
      return shape.writeJson(cells, 0, { ...BOUNDS, url: texts[index] ?? `/${index}` });
    });
    for (const { write } of [real, twin]) await write('pages', { upserts }, { partition: round % 2 });
    expect(await real.rows('pages')).toEqual(await twin.rows('pages'));
  }
});

describe('sinks that share rows', () => {
  /** Three rows, and the means to lock them as someone else might, and to wait until sinks are held up. */
  async function shared() {
    const opened = await open('Postgres');
    const { plan } = opened.definition;
    const shape = new RowShape(plan.tables[0]);
    const cells = new Cells();
    shape.clear(cells, cells.append(shape.cells.length));
    const add = (urls, partition) =>
      opened.write(
        'pages',
        { upserts: [...urls].map((url) => ({ ...shape.writeJson(cells, 0, { ...BOUNDS, url }), events: 1 })) },
        { partition },
      );
    await add('abc', 0);
    const blocked = "select from pg_stat_activity where wait_event_type = 'Lock' and strpos(query, $1) > 0";
    return {
      ...opened,
      add,
      lock: (query, url) => query(`select from "${plan.name}".pages where url = $1 for update`, [url]),
      untilBlocked: async (count) => {
        while ((await postgres.query(blocked, [plan.name])).length < count) await setTimeout(10);
      },
      counts: async () => (await opened.rows('pages')).map(({ events }) => events),
    };
  }

  afterEach(() => jest.restoreAllMocks());

  test('two sinks add to the same rows in opposite order: no deadlock, and so no second try', async () => {
    const { add, lock, untilBlocked, counts } = await shared();
    const statements = jest.spyOn(Client.prototype, 'query');
    let writes;
    // Unsorted, each would hold its first row while it waits for the middle one.
    await postgres.transaction('begin', async (query) => {
      await lock(query, 'b');
      writes = Promise.all([add('abc', 0), add('cba', 1)]);
      await untilBlocked(2);
    });
    expect([await writes, await counts()]).toEqual([
      [true, true],
      [3, 3, 3],
    ]);
    expect(statements.mock.calls.filter(([sql]) => sql.includes('on conflict'))).toHaveLength(2);
  });

  test("a sink that loses a deadlock to someone's own transaction writes again, and counts once", async () => {
    const { add, lock, untilBlocked, counts } = await shared();
    let write;
    await postgres.transaction("begin; set local deadlock_timeout = '1min'", async (query) => {
      await lock(query, 'c');
      await postgres.transaction('begin', async (other) => {
        await lock(other, 'b');
        write = add('abc', 0);
        await untilBlocked(1);
        void lock(query, 'a');
        await untilBlocked(2);
      });
    });
    expect([await write, await counts()]).toEqual([true, [2, 2, 2]]);
  });

  test('a new sink ends the transaction that the last one left open', async () => {
    const { database, add, lock, untilBlocked, counts } = await shared();
    await postgres.transaction('begin', async (query) => {
      await lock(query, 'b');
      const outcome = add('abc', 0).catch((error) => error);
      await untilBlocked(1);
      await database.takeOver(0);
      expect(await outcome).toBeInstanceOf(UnavailableError);
    });
    expect(await counts()).toEqual([1, 1, 1]);
  });
});

test('progress shows the slowest partition, and nothing until all have been written', async () => {
  const { definition, write } = await open('Postgres');
  const sql = `select complete_until from "${definition.plan.name}".progress where table_name = 'pages'`;
  await write('visits', {});
  expect(await postgres.query(sql)).toEqual([{ complete_until: null }]);
  await write('visits', {}, { partition: 1 });
  expect(await postgres.query(sql)).toEqual([{ complete_until: new Date(60_000) }]);
});

test("dropping a pipeline leaves people's own tables in its schema", async () => {
  const { name } = (await open('Postgres')).definition.plan;
  await postgres.query(`create table "${name}".notes (note text)`);
  await dropPipeline(postgres, name);
  expect(await postgres.query('select tablename from pg_tables where schemaname = $1', [name])).toEqual([
    { tablename: 'notes' },
  ]);
  await postgres.query(`drop schema "${name}" cascade`);
});

test.each(['visits', 'rejects'])('a sink that is slow to write its %s has locked no shared row yet', async (slow) => {
  const { definition, database, rows } = await open('Postgres');
  const relation = (table) => `"${definition.plan.name}".${table}`;
  const empty = Object.fromEntries(new RowShape(definition.plan.tables[0]).cells.map((it) => [it.name, it.empty]));
  const tables = new Map([
    ['pages', { upserts: [{ ...empty, ...BOUNDS, url: '/', events: 1 }], deletes: [] }],
    ['visits', { upserts: [{ ...BOUNDS, uuid: 'a', events: 1 }], deletes: [] }],
  ]);
  const source = { source_topic: 'clicks', source_partition: 0, source_offset: 0 };
  const rejects = [{ reason: 'invalid', detail: '', ...source, rejected_at: BOUNDS.window_end }];
  const [from, to] = [await database.position(0), { nextOffset: 1, sequence: 1, revision: 1 }];

  let writing;
  await postgres.transaction('begin', async (query) => {
    const locksOn = (table) => query('select granted from pg_locks where relation = $1::regclass', [relation(table)]);
    await query(`lock table ${relation(slow)}`);
    writing = database.write(definition, { partition: 0, from, to, tables, rejects, forgotten: [] });
    while ((await locksOn(slow)).every(({ granted }) => granted)) await query('select pg_sleep(0.01)');
    expect(await locksOn('pages')).toEqual([]);
  });
  expect(await writing).toBe(true);
  expect(await rows('pages')).toMatchObject([{ url: '/', events: 1 }]);
});

test('old rows go with their partition; while a query holds the table they are deleted instead', async () => {
  const { definition, database, rows, write } = await open('Postgres', define({ retain: '8d' }));
  const table = `"${definition.plan.name}".visits`;
  const partitions = () => postgres.query('select from pg_inherits where inhparent = $1::regclass', [table]);
  await write('visits', { upserts: [visitOn(0, 0), visitOn(99, 99)] }, { progress: completeOn(100) });
  await write('visits', {}, { partition: 1, progress: completeOn(100) });

  await postgres.transaction('begin', async (query) => {
    await query(`select from ${table}`);
    await write('visits', { upserts: [visitOn(200, 200)] }, { progress: completeOn(100) });
    await database.expire(definition, 0);
  });
  expect([(await rows('visits')).length, (await partitions()).length]).toEqual([2, 3]);
  await database.expire(definition, 0);
  expect([(await rows('visits')).length, (await partitions()).length]).toEqual([2, 2]);
});

test.each(['v'.repeat(63), 'я'.repeat(31), `v${'𐐀'.repeat(15)}`])(
  'a table named %s gets its partitions',
  async (name) => {
    const { rows, write } = await open('Postgres', define({}, name));
    const visits = [visitOn(0, 0), visitOn(1, 1), visitOn(99, 99)];
    for (const visit of visits) await write(name, { upserts: [visit] });
    expect(await rows(name)).toEqual(visits);
  },
);

test('sinks that add one partition at once both succeed, and neither keeps a transaction open for it', async () => {
  const { definition, rows } = await open('Postgres');
  // As a worker that has frozen: each transaction that it begins stands still.
  const frozen = { query: postgres.query, transaction: () => Promise.reject(new Error('Frozen.')) };
  const tables = new Map([['visits', { upserts: [visitOn(0, 0), visitOn(99, 99)], deletes: [] }]]);
  const writes = [0, 1, 2].map(() =>
    new PostgresDatabase(frozen, definition.plan.name).write(definition, {
      tables,
      forgotten: [],
      from: { nextOffset: 0 },
    }),
  );
  for (const { reason } of await Promise.allSettled(writes)) expect(reason.message).toBe('Frozen.');
  const table = `"${definition.plan.name}".visits`;
  expect(await postgres.query('select from pg_inherits where inhparent = $1::regclass', [table])).toHaveLength(2);
  expect(await rows('visits')).toEqual([]);
});
