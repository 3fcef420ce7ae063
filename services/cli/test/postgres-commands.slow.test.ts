// The commands against a database as other people have them: large, in use, or with settings of their own.
import { setTimeout } from 'node:timers/promises';
import { Client } from 'pg';
import { databases, ODD_SETTINGS } from '../../../libs/postgres/test/schema';
import { COUNTING, CountingSite, patiently, TIMEOUT_MS } from './counting-site';

const newDatabase = databases();
const { pages, people } = COUNTING.tables;
const fields = { url: 'text', n: 'integer' };
const withMean = { ...pages, columns: { ...pages.columns, mean: { mean: 'n' } } };
const redefine = (site, tables) => site.define({ ...site.definition, tables });
const run = (site, command, ...args) => site.start(command, args).ended;

test(
  "apply refuses a name that is taken and a table that is held, while rows flow; then it adds a mean in the table's own files",
  () =>
    CountingSite.use(
      async (site) => {
        await site.worker();
        await site.sendRound();
        await site.expectExact();
        const files = () =>
          site.sql(
            "select relfilenode from pg_class where relname ~ '^_pages_' and relnamespace = '$schema'::regnamespace order by 1",
          );
        const before = await files();

        await site.sql('create view $schema.sales as select 1');
        redefine(site, { pages, people, sales: pages });
        for (const outcome of await Promise.all([run(site, 'apply', '--dry-run'), run(site, 'apply')]))
          expect(outcome).toMatchObject({
            code: 1,
            stderr: expect.stringContaining('sales: the name is taken by the view'),
          });

        const analyst = new Client(site.env.DATABASE_URL);
        site.onClose(() => analyst.end());
        await analyst.connect();
        await analyst.query(`begin; table ${site.name}.pages`);
        redefine(site, { pages: withMean, people });
        await site.withTraffic(async () => {
          const refused = run(site, 'apply');
          await site.flows();
          expect(await refused).toMatchObject({ code: 1, stderr: expect.stringContaining('Nothing was changed') });
          await site.flows();
        });
        await analyst.query('commit');
        expect(await site.windrow('apply')).toMatch(/^Changed:/);
        expect(await site.sql('select max(revision) from $schema._definitions')).toEqual([{ max: 2 }]);
        expect(await files()).toEqual(before);

        await site.expectExact();
        await patiently(async () => {
          await site.send([1, 2].map((n) => ({ uuid: 'v0', url: '/', n, timestamp: '2026-01-05T12:00:00Z' })));
          await setTimeout(1000);
          expect(await site.sql('select mean from $schema.pages')).toEqual([{ mean: '1.5' }]);
        });
      },
      { definition: { fields } },
    ),
  TIMEOUT_MS,
);

test(
  'with odd settings, no TEMP right and a publication of all tables, run, forget, rebuild and serve work',
  async () => {
    const DATABASE_URL = await newDatabase({
      settings: ODD_SETTINGS,
      asAdmin: 'create publication everything for all tables',
    });
    const at = (uuid, day) => ({ uuid, url: '/', n: day, timestamp: Date.UTC(2026, 0, day) });
    const story = async (site) => {
      await site.send([at('ann', 5), at('bob', 5), at('bob', 20), at('late', 5)]);
      const worker = await site.worker();
      await patiently(async () => expect(await site.sql('select from $schema.rejects')).toHaveLength(2));
      expect(await site.windrow('rebuild', 'pages')).toMatch(/2 rows in place of 2/);

      // More slices than a sink takes in one turn.
      await site.sql(`insert into $schema.people (window_start, window_end, uuid)
        select '2026-01-05Z', '2026-01-06Z', 'a' || n from generate_series(1, 220000) as n`);
      await site.windrow('forget', 'bob');
      await site.send([at('bob', 20)]);
      const bob = "select events::int from $schema.people where uuid = 'bob'";
      await patiently(async () => expect(await site.sql(bob)).toEqual([{ events: 1 }]));

      const serving = site.start('serve', ['--port', '0']);
      const url = await patiently(() => (/http:\/\/[\d.:]+/.exec(serving.stderr) ?? [])[0].toString());
      expect((await (await fetch(`${url}/v1/tables/pages/rows`)).json()).rows).toMatchObject([
        { window_start: '2026-01-05T00:00:00.000Z', events: 3, mean: '5' },
        { window_start: '2026-01-20T00:00:00.000Z', events: 2, mean: '20' },
      ]);
      expect((await worker.stop()).code).toBe(0);
    };
    const tables = { pages: withMean, people };
    await CountingSite.use(story, { definition: { fields, tables }, env: { DATABASE_URL } });
  },
  TIMEOUT_MS,
);

test(
  'a LATIN1 database is refused at the start, before any topic is made',
  async () => {
    const story = async (site) => {
      expect(await site.drain()).toMatchObject({ code: 1, stderr: expect.stringMatching(/encoded as LATIN1.*UTF8/) });
      expect(await site.log.partitionCount(`${site.name}-control`)).toBeUndefined();
    };
    await CountingSite.use(story, { env: { DATABASE_URL: await newDatabase({ encoding: 'LATIN1' }) } });
  },
  TIMEOUT_MS,
);
