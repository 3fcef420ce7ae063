import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'yaml';
import { ROOT, sites } from './site';

const DATA = process.env.WINDROW_TEST_DATA;
const testWithData = DATA ? test : test.skip;
const newSite = sites();

testWithData(
  'the Wikipedia log gives the known sessions and hours, and preview and tune find the same rows',
  async () => {
    const definition = parse(readFileSync(join(ROOT, 'examples/wikipedia.yaml'), 'utf8'));
    for (const tumbling of ['1m', '5m']) {
      definition.tables[`by_${tumbling}`] = { ...definition.tables.visits, window: { tumbling } };
    }
    const site = newSite(definition);
    const file = join(DATA, 'wikipedia-readers.csv.gz');
    expect(await site.windrow('send', file)).toContain('Sent 63,524 events');
    await site.windrow('run', '--drain');

    const [totals] = await site.sql(`
    select (select json_build_array(count(*), sum(views), count(*) filter (where views = 1), max(views),
                                    sum(extract(epoch from window_end - window_start))) from $schema.visits) as visits,
           (select json_build_array(count(*), sum(views), sum(readers)) from $schema.hourly) as hourly,
           json_build_array((select count(*) from $schema.by_1m), (select count(*) from $schema.by_5m)) as tumbling`);
    expect(totals).toEqual({
      visits: [22_224, 63_524, 13_138, 251, 6_053_477],
      hourly: [384, 63_524, 23_544],
      tumbling: [45_814, 34_033],
    });

    // Skipping most flushes changes no count of rows.
    const candidates = ['--table', 'by_1m', '--windows', '5m', '--graces', '1m', '--flushes', '5s'];
    const tuned = JSON.parse(await site.windrow('tune', file, ...candidates, '--live-flushes', '100', '--json'));
    expect(tuned.tables[0].windows.map(({ rows }) => rows)).toEqual(totals.tumbling);

    for (const [table, columns] of [
      ['visits', 'uuid, views::int'],
      ['hourly', 'views::int, readers::int'],
    ]) {
      const rows = await site.sql(`select window_start, window_end, ${columns} from $schema.${table} order by 1, 3, 2`);
      const printed = await site.windrow('preview', file, '--table', table, '--format', 'ndjson');
      expect(printed).toBe(rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
    }
  },
  120_000,
);

testWithData.each([
  ['in one run', 1],
  ['across a restart and a deleted state directory', 3],
])(
  "Kafka Streams' own rows under nine definitions are matched %s",
  async (_, runs) => {
    const { events, results } = JSON.parse(gunzipSync(readFileSync(join(DATA, 'kafka-streams-windows.json.gz'))));
    const tables = results.map(({ window: { sizeMs, advanceMs, gapMs, graceMs } }, index) => {
      const shape = gapMs ? { session: `${gapMs}ms` } : { hopping: `${sizeMs}ms`, every: `${advanceMs}ms` };
      const window = {
        ...(sizeMs && sizeMs === advanceMs ? { tumbling: `${sizeMs}ms` } : shape),
        grace: `${graceMs}ms`,
      };
      return [`t${index}`, { groupBy: ['uuid'], window, columns: { n: { count: 'events' } } }];
    });
    const site = newSite({ tables: Object.fromEntries(tables) });
    for (let run = 0; run < runs; run++) {
      const part = events.slice((run * events.length) / runs, ((run + 1) * events.length) / runs);
      await site.send(part.map(([uuid, timestamp]) => ({ uuid, timestamp })));
      if (run === 2) rmSync(site.env.WINDROW_STATE_DIR, { recursive: true });
      await site.windrow('run', '--drain');
    }

    expect(results.flatMap(({ rows }) => rows)).toHaveLength(9488);
    for (const [index, { rows }] of results.entries()) {
      const found = await site.sql(`select * from $schema.t${index}`);
      const asText = found.map((row) => [row.uuid, +row.window_start, +row.window_end, row.n].join());
      expect(asText.sort()).toEqual(rows.map(String).sort());
    }
  },
  120_000,
);
