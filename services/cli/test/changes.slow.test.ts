import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { readDefinition } from '@windrow/engine';
import { loadPipeline } from '@windrow/pipeline';
import { applyPlan } from '@windrow/worker';
import { eventually, sites } from './site';

const MINUTE = 60_000;
const NOON = Date.UTC(2026, 0, 5, 12);
const events = { count: 'events' };
const shop = (tumbling, columns = {}) => ({
  flushEvery: '300ms',
  fields: { n: 'integer' },
  tables: {
    mine: { groupBy: ['uuid'], window: { tumbling, grace: '30s' }, columns: { events, ...columns } },
    site: { groupBy: [], window: { tumbling, grace: '30s' }, columns: { events, ...columns } },
    visits: { groupBy: ['uuid'], window: { session: '2m', grace: '0s' }, columns: { events } },
  },
});
const newSite = sites();

/** Writes five visitors' events until stopped. Event time runs at some ten minutes a second. */
function traffic(site) {
  const sent = [];
  let isOn = true;
  const sending = (async () => {
    for (let tick = 0; isOn; tick++, await setTimeout(30)) {
      const batch = [0, 1, 2].map((index) => ({
        uuid: `v${(tick + index) % 5}`,
        n: 1,
        timestamp: NOON + tick * 20_000 + index,
      }));
      await site.log.append([
        { topic: site.topic, partition: tick % 2, records: batch.map((it) => ({ value: JSON.stringify(it) })) },
      ]);
      sent.push(...batch);
    }
  })();
  return { sent, stop: () => ((isOn = false), sending) };
}

/** The rows that do not hold exactly the events within their bounds, and the events that are not in exactly one. */
async function faultsOf(site, table, sent) {
  const rows = (await site.sql(`select * from $schema.${table}`)).map((row) => ({
    ...row,
    window_start: row.window_start.getTime(),
    window_end: row.window_end.getTime(),
  }));
  const holds = (row, { uuid, timestamp }) =>
    (row.uuid ?? uuid) === uuid && timestamp >= row.window_start && timestamp < row.window_end;
  return [
    ...rows.filter((row) => Number(row.events) !== sent.filter((event) => holds(row, event)).length),
    ...sent.filter((event) => rows.filter((row) => holds(row, event)).length !== 1),
  ];
}

const sizesOf = async (site) =>
  (
    await site.sql(
      'select extract(minute from window_end - window_start)::int as size from $schema.site order by window_start',
    )
  )
    .map(({ size }) => size)
    .filter((size, index, all) => size !== all[index - 1]);

/** Waits until the live pipeline is done with the window of `site` that holds this time. */
const completes = (site, timeMs) =>
  eventually(async () =>
    expect(Date.parse((await site.status()).tables.site.completeUntil)).toBeGreaterThan(timeMs + MINUTE),
  );

/** Applies the site's file as `windrow apply` does, but waits for `interrupt` once the change has been announced. */
async function applyInterrupted(site, interrupt) {
  const { log, name, directory } = site;
  const { revision } = await readDefinition(log, name);
  const fence = log.fence.bind(log);
  const gate = jest.spyOn(log, 'fence').mockImplementation(async (...args) => {
    const stored = await readDefinition(log, name);
    // A worker that finds the announcement may have finished the change already.
    if (stored.next || stored.revision > revision) {
      gate.mockRestore();
      await interrupt();
    }
    return fence(...args);
  });
  await applyPlan(await loadPipeline(join(directory, 'pipeline.json')), log);
}

test('two workers go from 1m to 5m and back under traffic and a kill -9, with each event in exactly one row', async () => {
  const site = newSite(shop('1m'));
  await site.send([], '--partitions', '2');
  const workers = [0, 1].map(() => site.start('run', ['--threads', '1']));
  const { sent, stop } = traffic(site);
  try {
    await eventually(async () =>
      expect((await site.status()).workers.filter(({ tasks }) => tasks.length > 0)).toHaveLength(2),
    );
    await eventually(async () => expect(await sizesOf(site)).toEqual([1]));
    site.define(shop('5m'));
    expect(await site.windrow('apply', '--dry-run')).toMatch(/would change[^]*site: tumbling 5m takes over at/);
    await applyInterrupted(site, () => workers[0].stop('SIGKILL'));
    expect(workers[0].child.signalCode).toBe('SIGKILL');
    await eventually(async () => expect(await sizesOf(site)).toEqual([1, 5]));
    site.define(shop('1m'));
    await site.windrow('apply');
    await eventually(async () => expect(await sizesOf(site)).toEqual([1, 5, 1]));
  } finally {
    await stop();
  }
  await site.windrow('run', '--drain', '--threads', '1');
  for (const table of ['mine', 'site']) expect(await faultsOf(site, table, sent)).toEqual([]);
  expect((await workers[1].stop()).code).toBe(0);
});

test('a rebuild under traffic ends with the rows of a clean run, and no reader sees a row missing', async () => {
  const site = newSite(shop('1m'));
  await site.send([], '--partitions', '2');
  site.start('run', ['--threads', '1']);
  const { sent, stop } = traffic(site);
  const stagingSchemas = () => site.sql(`select from pg_namespace where nspname like '${site.name}-rebuild-%'`);
  const late = { uuid: 'tardy', n: 1, timestamp: NOON + 1000 };
  try {
    await completes(site, NOON + 5 * MINUTE);
    expect((await site.sql('select from $schema.site')).length).toBeGreaterThan(5);
    await site.log.append([{ topic: site.topic, partition: 0, records: [{ value: JSON.stringify(late) }] }]);
    await site.sql('create view $schema.total as select sum(events)::int as events from $schema.site');
    site.define(shop('1m', { n: { mean: 'n' } }));
    await site.windrow('apply');

    // The lock is on a row that only the rebuild changes, so that it cannot end before it is interrupted.
    await site.whileLocked(`site where window_start = to_timestamp(${NOON / 1000})`, async (waiting) => {
      const interrupted = site.start('rebuild', ['site']);
      await eventually(async () => expect(await stagingSchemas()).toHaveLength(1));
      interrupted.child.kill('SIGINT');
      // A signal that comes just as the input is drained stops nothing, and the rebuild goes on as far as the lock.
      await eventually(async () =>
        expect(interrupted.child.exitCode ?? interrupted.child.signalCode ?? (await waiting())[0]).toBeDefined(),
      );
      expect((await interrupted.stop('SIGINT')).code).not.toBe(0);
    });
    expect(await stagingSchemas()).toHaveLength(1);

    let isRebuilding = true;
    const rebuilding = site.windrow('rebuild', 'site').finally(() => (isRebuilding = false));
    const totals = [];
    for (; isRebuilding; await setTimeout(20)) totals.push((await site.sql('table $schema.total'))[0].events);
    expect(await rebuilding).toMatch(/Rebuilt site: /);
    expect(totals).toEqual(totals.toSorted((a, b) => a - b));
  } finally {
    await stop();
  }
  await eventually(async () => expect(await faultsOf(site, 'site', [...sent, late])).toEqual([]));
  expect(await site.sql('select from $schema.site where n is distinct from 1 or _n_count <> events')).toEqual([]);
  expect(await stagingSchemas()).toEqual([]);
});

test('with no worker running, forget erases rows for good, and apply drops only when told to', async () => {
  const site = newSite(shop('1m', { opener: { first: 'uuid' } }));
  const at = (uuid, minutes) => ({ uuid, timestamp: NOON + minutes * MINUTE });
  await site.send([at("o'neil", 0), at('bob', 1), at('bob', 4), at('bob', 30), at('bob', 2.5)]);
  await site.windrow('run', '--drain');
  await site.windrow('forget', "o'neil");
  await site.windrow('rebuild', 'visits');
  expect(await site.sql('select uuid, events::int from $schema.visits order by window_start')).toEqual([
    { uuid: 'bob', events: 3 },
    { uuid: 'bob', events: 1 },
  ]);
  expect(await site.sql('select opener from $schema.site order by window_start limit 1')).toEqual([{ opener: '' }]);

  site.define({ ...shop('1m'), tables: { site: shop('1m').tables.site } });
  expect(await site.windrow('apply')).toContain('Postgres keeps mine, site.opener, visits');
  expect(await site.sql('select from $schema.mine')).toHaveLength(3);
  await site.windrow('apply', '--drop');
  await expect(site.sql('select from $schema.mine')).rejects.toThrow('does not exist');
  await expect(site.sql('select opener from $schema.site')).rejects.toThrow('does not exist');
});
