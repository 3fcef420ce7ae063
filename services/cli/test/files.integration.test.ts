import { sites } from './site';

const SHOP = {
  fields: { city: 'text', revenue: 'decimal' },
  tables: { cities: { groupBy: ['city'], window: { tumbling: '1h' }, columns: { revenue: { sum: 'revenue' } } } },
};
const NEWEST_FIRST =
  'Umsatz;;;\r\nUUID;Timestamp;City;Revenue\r\nann;02/01/2026 15:00;Köln;1.200\r\nbob;02/01/2026 13:00;Köln;5\r\n';
const FLAGS = ['--encoding', 'cp1252', '--date-order', 'dmy', '--decimal', 'comma', '--time-zone', 'Europe/Berlin'];
const newSite = sites();

test("a spreadsheet's export is sent whole or not at all, with a warning about its order that --sort mends", async () => {
  const site = newSite(SHOP);
  const file = site.file('export.csv', Buffer.from(NEWEST_FIRST, 'latin1'));
  const sound = site.file('sound.ndjson', '{"uuid":"cat","city":"Bern"}');
  const elsewhere = `${site.topic}-unsorted`;
  const [refused, unsorted, sorted] = await Promise.all(
    [
      [sound, file],
      [file, ...FLAGS, '--topic', elsewhere],
      [file, ...FLAGS, '--sort'],
    ].map((args) => site.start('send', args).ended),
  );
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/^export\.csv:3: .*--encoding.*"Köln"/) });
  expect(unsorted).toMatchObject({ code: 0, stderr: expect.stringMatching(/up to 2h.*1 event may be late.*--sort/) });
  expect(sorted).toMatchObject({ code: 0, stderr: '' });

  await site.windrow('run', '--drain');
  expect(await site.sql('select window_start, city, revenue::float from $schema.cities order by 1')).toEqual([
    { window_start: new Date('2026-01-02T12:00Z'), city: 'Köln', revenue: 5 },
    { window_start: new Date('2026-01-02T14:00Z'), city: 'Köln', revenue: 1200 },
  ]);
});
