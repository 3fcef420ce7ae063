import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, sites } from './site';

const newSite = sites();
const NOON = Date.UTC(2024, 0, 5, 12);
const withColumns = (columns) => ({
  fields: { n: 'integer' },
  tables: { t: { groupBy: [], window: { tumbling: '1h' }, columns: { events: { count: 'events' }, ...columns } } },
});
const eventsAt = (hour, numbers) => numbers.map((n) => ({ uuid: `v${n}`, n, timestamp: NOON + hour * 3_600_000 }));

test('sketches are applied, written, previewed, tuned, rebuilt and dropped', async () => {
  const site = newSite(withColumns({}));
  const stored = async () =>
    (await site.sql('select high, people from $schema.t order by window_start')).map(Object.values);
  await site.send(eventsAt(0, [1, 2, 3]));
  await site.windrow('run', '--drain', '--threads', '1');

  site.define(withColumns({ high: { percentile: 'n', at: 0.75 }, people: { distinct: 'uuid' } }));
  expect(await site.windrow('apply')).toContain('percentile at 0.75 of n');
  await site.send([...eventsAt(1, [3, 4, 843, 900]), ...eventsAt(3, [1])]);
  expect(await site.windrow('preview', 'events.ndjson')).toMatch(/ 4 +840 +4\n/);
  expect(await site.windrow('tune', 'events.ndjson')).toContain('tumbling');
  await site.windrow('run', '--drain', '--threads', '1');
  expect(await stored()).toEqual([
    [null, '0'],
    ['840', '4'],
    ['1', '1'],
  ]);

  await site.windrow('rebuild', 't');
  expect((await stored())[0]).toEqual(['3', '3']);
  expect(await site.sql('select $schema.distinct_count(bit_or(people)) as people from $schema.t$sketches')).toEqual([
    { people: '6' },
  ]);

  site.define(withColumns({}));
  expect(await site.windrow('apply', '--drop')).toContain('Dropped from Postgres: t$sketches, t.high, t.people.');
  expect(await site.sql("select to_regclass('$schema.t$sketches') as found")).toEqual([{ found: null }]);
  expect(readFileSync(join(ROOT, 'dist/pipeline.schema.json'), 'utf8')).toMatch(/"percentile"[^]*"at"/);
}, 120_000);
