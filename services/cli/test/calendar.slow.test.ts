import { sites } from './site';

const newSite = sites();
const timeZone = 'Europe/Berlin';
const table = (tumbling) => ({ groupBy: [], window: { tumbling, timeZone }, columns: { n: { count: 'events' } } });
const TIMES = ['2026-01-31T22:59Z', '2026-01-31T23:00Z', '2026-03-02T00:00Z', '2026-02-14T00:00Z'];

test('calendar windows work in each command, and a reader is let in by apply', async () => {
  const site = newSite({ tables: { months: table('1mo') } });
  const months = async () =>
    (
      await site.sql(`select to_char(window_start at time zone '${timeZone}', 'MM-DD HH24') || ' ' || n as it
                      from $schema.months order by window_start`)
    ).map(({ it }) => it);
  await site.send(
    TIMES.map((timestamp) => ({ uuid: 'ann', timestamp })),
    '--partitions',
    '1',
  );
  expect(await site.windrow('check')).toContain(`tumbling 1mo in ${timeZone}`);
  expect(await site.windrow('preview', 'events.ndjson', '--format', 'csv')).toContain('2026-02-28T23:00:00.000Z');
  expect(await site.windrow('tune', 'events.ndjson')).toContain(`window: { tumbling: 1mo, timeZone: ${timeZone},`);

  await site.windrow('run', '--drain', '--threads', '1');
  expect(await months()).toEqual(['01-01 00 1', '02-01 00 1', '03-01 00 1']);
  expect((await site.status()).tables.months).toMatchObject({ late: 1, completeUntil: '2026-02-28T23:00:00.000Z' });
  await site.windrow('rebuild', 'months');
  expect(await months()).toEqual(['01-01 00 1', '02-01 00 2', '03-01 00 1']);

  await site.sql('create role windrow_read_$schema; grant usage on schema $schema to windrow_read_$schema');
  expect(await site.windrow('apply')).toContain('as the file says already');
  const granted = await site.sql(
    "select where has_table_privilege('windrow_read_$schema', '$schema.months', 'select')",
  );
  await site.sql('drop owned by windrow_read_$schema; drop role windrow_read_$schema');
  expect(granted).toHaveLength(1);

  site.define({ tables: { months: table('3mo') } });
  expect(await site.windrow('apply')).toContain(`tumbling 3mo in ${timeZone} takes over at 2026-03-31T22:00`);
});
