// One file defines an aggregate, and every command must then know it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '@windrow/infra';
import { eventually, ROOT, sites } from './site';

const newSite = sites();
const withColumns = (columns) => ({
  fields: { n: 'integer' },
  tables: { t: { groupBy: [], window: { tumbling: '1h' }, columns: { events: { count: 'events' }, ...columns } } },
});

test('stddev works in apply, the upsert, preview, series and the editor schema', async () => {
  const site = newSite(withColumns({}));
  await site.send([{ uuid: 'ann', timestamp: '2026-01-05T11:00:00Z' }]);
  await site.windrow('run', '--drain', '--threads', '1');
  site.define(withColumns({ spread: { stddev: 'n' } }));
  await site.windrow('apply');
  await site.send(
    [2, 4, 4, 4, 5, 5, 7, 9].map((n, index) => ({ uuid: `v${index}`, n, timestamp: '2026-01-05T12:00:00Z' })),
  );
  await site.windrow('run', '--drain', '--threads', '1');

  expect(await site.sql('select spread from $schema.t where events = 8')).toEqual([{ spread: '2.13809' }]);
  expect(await site.windrow('preview', 'events.ndjson')).toContain('2.13809');
  const port = await freePort();
  site.start('serve', ['--port', `${port}`]);
  const series = `http://127.0.0.1:${port}/v1/tables/t/series?from=2026-01-05&to=2026-01-06`;
  await eventually(async () =>
    expect((await (await fetch(series)).json()).points).toMatchObject([{ events: 9, spread: '2.13809' }]),
  );
  expect(readFileSync(join(ROOT, 'dist/pipeline.schema.json'), 'utf8')).toContain('"stddev"');
});
