// Each release, built from the history and run on real servers, hands a pipeline over to today's build.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { NEWEST_FORMAT } from '@windrow/engine';
import { internalTopics } from '@windrow/topics';
import { ROOT } from '../../../services/cli/test/site';
import { builtCheckout } from '../checkout';
import { readFixture, recordedVersions } from '../fixture';
import { recordTopic } from '../topic-copies';
import { formatIn, patiently, StorySite } from './story-site';

const FIXTURES_DIR = join(__dirname, '../fixtures');
const TODAY = ROOT;
const TOLD_TO_UPGRADE = {
  code: 1,
  stderr: expect.stringMatching(/format \d+, which this Windrow cannot read\. Upgrade/),
};

describe.each(recordedVersions(FIXTURES_DIR))('from %s', (version) => {
  const { commit, story, topics } = readFixture(join(FIXTURES_DIR, version));
  const releasedFormat = formatIn(topics.find(({ spec }) => spec.topic.endsWith('-control')));
  let released;
  // The first run installs the release's own dependencies.
  beforeAll(async () => void (released = await builtCheckout(ROOT, commit)), 1_200_000);

  /** The first is killed with windows, sessions, ids and campaigns open, and a round on its way. */
  async function killAndGoOn(site, first, second) {
    const killed = await site.worker(first);
    await site.playUntil(44, first);
    await site.sendUntil(45);
    await killed.stop('SIGKILL');
    await site.sendUntil(47);
    const successor = await site.worker(second);
    await site.playUntil(50);
    await patiently(async () => expect(await site.format()).toBe(NEWEST_FORMAT));
    return site.finish([successor], second);
  }

  test.concurrent("today's worker goes on from one that was killed, and the released `serve` still answers", () =>
    StorySite.use(story, released, async (site) => {
      expect(await killAndGoOn(site, released, TODAY)).toEqual([]);

      // One that ran through the upgrade, and one that starts after it.
      for (const ask of [site.ask, await site.serve(released)]) {
        for (const table of ['pages', 'visits', 'baskets']) {
          const { rows } = await ask(`/v1/tables/${table}/rows`);
          expect(rows).toHaveLength(story.expected.rows[table].length);
          expect(rows).toEqual(expect.arrayContaining(story.expected.rows[table]));
        }
        const { invalid, late } = story.expected.rejects;
        expect(await ask('/v1/rejects')).toMatchObject({ total: invalid + late });
        expect(JSON.stringify(await ask('/v1/campaigns'))).toContain('"hero"');
      }
    }),
  );

  test.concurrent('what the release has stored can be given more partitions, once its workers have gone', () =>
    StorySite.use(story, released, async (site) => {
      const old = await site.worker(released);
      await site.playUntil(44);
      site.define({ ...site.definition, partitions: 5 });
      if (releasedFormat === 1) {
        const refused = { code: 1, stderr: expect.stringContaining('Workers of 0.1.0 cannot follow') };
        expect(await site.command(TODAY, ['apply']).ended).toMatchObject(refused);
      }
      await site.sendUntil(45);
      await old.stop();
      expect(await site.command(TODAY, ['apply']).ended).toMatchObject({ code: 0 });
      expect(await site.sql('select from $schema._partitions')).toHaveLength(5);
      expect(await site.finish([await site.worker(TODAY)])).toEqual([]);
    }),
  );

  test.concurrent('an old and a new worker share a group, and every aggregate task moves both ways', () =>
    StorySite.use(story, released, async (site) => {
      const old = await site.worker(released);
      await site.playUntil(12);
      for (const [partition, [shareUntil, aloneUntil]] of [
        [20, 28],
        [44, 47],
      ].entries()) {
        // A task goes to the worker that has a folder for it.
        const stateDir = join(site.directory, `new-${partition}`);
        const storeDir = join(stateDir, site.name, `worker-0/partition-${partition}`);
        mkdirSync(storeDir, { recursive: true });
        const fresh = await site.worker(TODAY, { WINDROW_STATE_DIR: stateDir });
        await Promise.all([old.runs(1), fresh.runs(1)]);
        expect(existsSync(join(storeDir, 'CURRENT'))).toBe(true);
        // The second time, today's `apply` makes a change that both must follow.
        await site.playUntil(shareUntil, TODAY);
        await site.sendUntil(shareUntil + 1);
        expect(await fresh.stop()).toMatchObject({ code: 0 });
        await old.runs(2);
        await site.playUntil(aloneUntil);
      }
      expect(await site.format()).toBe(releasedFormat);
      // The old sink would not know the rows of a new table.
      expect(await hasUnmatchedTable(site)).toBe(releasedFormat > 1);
      expect(await site.finish([old], released)).toEqual([]);
    }),
  );

  if (releasedFormat < NEWEST_FORMAT) {
    test.concurrent('the format rises once the old workers have gone, and stops one that returns', () =>
      StorySite.use(story, released, async (site) => {
        const own = (name) => ({ WINDROW_STATE_DIR: join(site.directory, name) });
        const olds = [await site.worker(released, own('old-0')), await site.worker(released, own('old-1'))];
        await Promise.all(olds.map((old) => old.runs(1)));
        await site.playUntil(20);
        const fresh = await site.worker(TODAY);
        await patiently(async () => expect((await site.ask('/v1/status')).workers).toHaveLength(3));
        await site.playUntil(26);
        expect(await site.format()).toBe(releasedFormat);

        for (const { child } of olds) child.kill('SIGSTOP');
        await site.sendUntil(30);
        await patiently(() => expect(fresh.stderr).toContain('"Upgraded'));
        expect(await site.format()).toBe(NEWEST_FORMAT);
        await fresh.runs(2);
        await site.playUntil(44, TODAY);
        expect(await hasUnmatchedTable(site)).toBe(true);

        // One wakes while events are on their way.
        olds[0].child.kill('SIGCONT');
        await site.sendUntil(46);
        expect(await olds[0].ended).toMatchObject(TOLD_TO_UPGRADE);
        await site.counted();

        // The others come when nobody else writes, so that any change is theirs. There is work for them to take.
        expect(await fresh.stop()).toMatchObject({ code: 0 });
        await site.sendUntil(48);
        const before = await allThatIsStored(site);
        olds[1].child.kill('SIGCONT');
        expect(await olds[1].ended).toMatchObject(TOLD_TO_UPGRADE);
        expect(await (await site.worker(released)).ended).toMatchObject(TOLD_TO_UPGRADE);
        expect(await allThatIsStored(site)).toEqual(before);

        expect(await site.finish([await site.worker(TODAY)])).toEqual([]);
      }),
    );
  }

  describe('with a layout changed in both its writer and its reader', () => {
    let planted;
    beforeAll(() => {
      // Within the repository, so that it finds the packages.
      planted = mkdtempSync(join(ROOT, '.windrow/planted-'));
      copyFileSync(join(ROOT, 'package.json'), join(planted, 'package.json'));
      execFileSync(process.execPath, [join(__dirname, '../plant.mjs'), planted]);
    });
    afterAll(() => rmSync(planted, { recursive: true }));

    test.concurrent('a build still goes on from itself', async () => {
      expect(await StorySite.use(story, released, (site) => killAndGoOn(site, planted, planted))).toEqual([]);
    });

    test.concurrent('but from the release it counts repeats again, and the comparison says so', async () => {
      const wrong = await StorySite.use(story, released, (site) => killAndGoOn(site, released, planted));
      expect(wrong).toContainEqual(expect.stringMatching(/^events: duplicate is /));
      expect(wrong).toContainEqual(expect.stringMatching(/^visits: unexpected /));
    });
  });
});

async function hasUnmatchedTable(site) {
  const tables = await site.sql("select tablename from pg_tables where schemaname = '$schema'");
  return tables.some(({ tablename }) => tablename === 'campaign$unmatched');
}

/** A digest of each topic's committed records, each table but the workers' reports, and each file of the stores. */
async function allThatIsStored(site) {
  const digest = (data) => createHash('sha256').update(data).digest('hex');
  const stored = {};
  for (const spec of Object.values(internalTopics(site.name, site.definition.partitions))) {
    const { partitions } = await recordTopic(site.log, spec);
    stored[spec.topic] = digest(JSON.stringify(partitions.map(({ records }) => records)));
  }
  const tables = await site.sql(
    `select tablename from pg_tables where schemaname = '$schema' and tablename <> '_workers'`,
  );
  for (const { tablename } of tables) {
    stored[tablename] = digest(
      JSON.stringify(await site.sql(`select t::text from $schema."${tablename}" t order by 1`)),
    );
  }
  const stateDir = site.env.WINDROW_STATE_DIR;
  for (const path of readdirSync(stateDir, { recursive: true }).filter((it) => /partition-\d+\/./.test(it))) {
    stored[path] = digest(readFileSync(join(stateDir, path)));
  }
  return stored;
}
