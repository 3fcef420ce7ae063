// Needs Postgres only.
// What each release stored, carried on by today's tasks. If this fails, mend the code: a fixture is never recorded again.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NEWEST_FORMAT, readDefinition } from '@windrow/engine';
import { MemoryCluster, readToEnd } from '@windrow/log';
import { compilePipeline } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { OnePassModel } from '@windrow/simulation';
import { ManualClock } from '@windrow/testing';
import { rejectedEventsOf } from '@windrow/topics';
import { setUp } from '@windrow/worker';
import { campaignRows } from '../../libs/simulation/src/exercise/campaign-model';
import { CONVERSION_WINDOW_MS } from '../../libs/simulation/src/exercise/pipeline';
import { raiseFormat } from '../../libs/worker/src/raise-format';
import { readFixture, recordedVersions, stateDirOf } from './fixture';
import { withoutVisitors, wrongResults } from './results';
import { SteppedTasks } from './stepped-tasks';
import { replayTopic } from './topic-copies';

const FIXTURES_DIR = join(__dirname, 'fixtures');

describe.each(recordedVersions(FIXTURES_DIR))('what %s stored', (version) => {
  const fixtureDir = join(FIXTURES_DIR, version);
  const { story, topics, sql } = readFixture(fixtureDir);
  const { definition } = story.rounds.findLast((round) => round.definition);
  const { name } = definition;
  let postgres, stateDir, log, tasks, ports;

  beforeEach(async () => {
    // A dump changes its session's settings, so it gets a connection of its own.
    const restoring = new Postgres(process.env.DATABASE_URL, 1);
    await restoring.query(`drop schema if exists ${name} cascade; ${sql}`).finally(() => restoring.close());
    postgres = new Postgres(process.env.DATABASE_URL, 2);
    stateDir = mkdtempSync(join(tmpdir(), 'windrow-golden-'));
    // The clock goes on from the recording's, so the stores are never too old to be used.
    const clock = new ManualClock(story.stoppedAtMs);
    log = new MemoryCluster(clock).connect();
    for (const topic of topics) await replayTopic(log, topic);
    ports = { log, clock, stateDir, database: new PostgresDatabase(postgres, name) };
    tasks = new SteppedTasks(ports);
  });

  afterEach(async () => {
    await tasks.close();
    await postgres.close();
    rmSync(stateDir, { recursive: true, force: true });
  });

  test.each([
    ['kept', 'as it was'],
    ['kept', 'raised'],
    ['lost', 'as it was'],
    ['lost', 'raised'],
  ])('leads to the right rows with the state directory %s and the format %s', async (state, format) => {
    if (state === 'kept') cpSync(stateDirOf(fixtureDir), stateDir, { recursive: true });
    const stored = await readDefinition(log, name);
    if (format === 'raised') await raiseFormat(log, ports.clock, name, NEWEST_FORMAT);
    const deployment = await setUp(compilePipeline(definition), log, ports.database);
    expect(deployment.format).toBe(format === 'raised' ? NEWEST_FORMAT : stored.format);

    await tasks.open(deployment);
    // A store that was thrown away and restored would give the right rows too, and prove nothing about its files.
    // One that is up to date lacks at most the last commit's marker and the barrier.
    const restored = [...tasks.replayedOffsets].filter(([, offsets]) => offsets > 2).map(([partition]) => partition);
    expect(restored).toEqual(state === 'lost' ? [0, 1] : []);

    for (const [index, round] of story.rounds.slice(story.sentRounds).entries()) {
      await tasks.play(round);
      // By now the state is partly the release's and partly today's, and both must be read back.
      if (index === 4) await tasks.open(deployment);
    }
    await tasks.drain();
    expect(await wrongResults(postgres, name, withoutVisitors(story.expected, story.forgotten))).toEqual([]);

    const { unmatchedFromMs } = (await readDefinition(log, name)).plan.campaigns;
    const unmatchedTable = `${name}.campaign$unmatched`;
    if (deployment.format === 1) {
      expect(await postgres.query('select to_regclass($1) as made', [unmatchedTable])).toEqual([{ made: null }]);
    } else {
      // The release's journals hold conversions that were never counted as unmatched, and none may be taken back.
      const rows = campaignRows(countedEvents(story), CONVERSION_WINDOW_MS, unmatchedFromMs).campaign$unmatched;
      expect(rows).not.toEqual([]);
      expect(await wrongResults(postgres, name, { ...story.expected, rows: { campaign$unmatched: rows } })).toEqual([]);
    }

    const rejects = { invalid: 0, late: 0 };
    for await (const batch of readToEnd(log, { topic: `${name}-rejects`, partition: 0 })) {
      for (const { reject } of rejectedEventsOf(batch)) rejects[reject.reason]++;
    }
    expect(rejects).toEqual(story.expected.rejects);
  });
});

function countedEvents({ rounds }) {
  const model = new OnePassModel();
  for (const { events } of rounds) events.forEach((texts, at) => texts.forEach((json) => model.add(at, json)));
  return model.counted;
}
