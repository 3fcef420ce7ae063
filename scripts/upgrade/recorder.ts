// Plays the story up to a moment when every stored format has something in it. `record.mjs` bundles this file with the
// libraries of the release, so all that it stores is the release's own work.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Deployment, taskName, tasksOf } from '@windrow/engine';
import { startPostgres } from '@windrow/infra';
import { MemoryCluster } from '@windrow/log';
import { compilePipeline, type PipelineDefinition } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { ManualClock } from '@windrow/testing';
import { inputTopic, internalTopics } from '@windrow/topics';
import { applyPlan, Drain, requestForget, setUp } from '@windrow/worker';
import { stateDirOf, writeFixture } from './fixture';
import { withoutVisitors, wrongResults } from './results';
import { type Ports, SteppedTasks } from './stepped-tasks';
import { FORGOTTEN, type Round, START_MS, storyRounds } from './story';
import { expectedResults } from './story-model';
import { recordTopic } from './topic-copies';

/** The rounds before which things happen. The second change falls between the sinks' pause and the last task's. */
const [SWEEPER_PAUSES, SINKS_PAUSE, FORGETS, LAST_TASK_PAUSES, ROUTING_PAUSES, SENT_ROUNDS] = [22, 32, 39, 44, 46, 47];
const SWEEP_CACHE_BYTES = 40_000;

export async function record(commit: string, fixtureDir: string): Promise<void> {
  const scratchDir = mkdtempSync(join(tmpdir(), 'windrow-record-'));
  const server = await startPostgres({ dataDir: join(scratchDir, 'postgres') }).catch((error: unknown) => {
    rmSync(scratchDir, { recursive: true, force: true });
    throw error;
  });
  const postgres = new Postgres(server.url, 2);
  const rounds = storyRounds();
  const { name, input } = rounds[0].definition as PipelineDefinition;
  const clock = new ManualClock(START_MS);
  const log = new MemoryCluster(clock).connect();
  const ports = { log, clock, database: new PostgresDatabase(postgres, name), stateDir: stateDirOf(scratchDir) };
  const tasks = new SteppedTasks(ports);
  try {
    const inputSpec = inputTopic(input.topics[0], rounds[0].events.length);
    await log.createTopics([inputSpec]);
    const deployment = await playUntilStop(rounds, tasks, ports);

    const expected = await expectedResults(rounds);
    const specs = [inputSpec, ...Object.values(internalTopics(name, deployment.partitions))];
    const fixture = {
      commit,
      story: { rounds, sentRounds: SENT_ROUNDS, stoppedAtMs: clock.nowMs(), forgotten: FORGOTTEN, expected },
      topics: await Promise.all(specs.map((spec) => recordTopic(log, spec))),
      sql: dump(server.url, name),
    };
    const keptDir = join(scratchDir, 'kept');
    cpSync(ports.stateDir, keptDir, { recursive: true });

    // Were the release itself to miss the results, the fixture would ask more of its successors than it should.
    tasks.paused.clear();
    await tasks.open(deployment);
    for (const round of rounds.slice(SENT_ROUNDS)) await tasks.play(round);
    await tasks.drain();
    const wrong = await wrongResults(postgres, name, withoutVisitors(expected, FORGOTTEN));
    assert(wrong.length === 0, `The release does not reach the model's results:\n${wrong.slice(0, 20).join('\n')}`);

    mkdirSync(fixtureDir);
    writeFixture(fixtureDir, fixture);
    cpSync(keptDir, stateDirOf(fixtureDir), { recursive: true, filter: (path) => !/\/LOG(\.old)?$/.test(path) });
  } finally {
    await tasks.close();
    await postgres.close();
    await server.stop();
    rmSync(scratchDir, { recursive: true, force: true });
  }
}

async function playUntilStop(rounds: readonly Round[], tasks: SteppedTasks, ports: Ports): Promise<Deployment> {
  const { log, database } = ports;
  let deployment!: Deployment;
  const pause = (stage: string): void => {
    for (const id of tasksOf(deployment)) if (id.stage === stage) tasks.paused.add(taskName(id));
  };
  for (const [index, round] of rounds.slice(0, SENT_ROUNDS).entries()) {
    if (round.definition !== undefined) {
      const plan = compilePipeline(round.definition);
      if (index > 0) await applyPlan(plan, log);
      // Postgres learns of a change from the sinks alone, so it has yet to hear of the one that is made in their pause.
      const unchanged = Object.assign(Object.create(database) as Ports['database'], {
        prepare: async () => deployment,
      });
      deployment = await setUp(plan, log, index > 0 ? unchanged : database);
      await tasks.open(deployment);
    }
    if (index === SWEEPER_PAUSES || index === LAST_TASK_PAUSES) {
      const name = `aggregate:${index === SWEEPER_PAUSES ? 0 : 1}`;
      await tasks.flush(name);
      tasks.paused.add(name);
    }
    if (index === SINKS_PAUSE) pause('sink');
    if (index === FORGETS) for (const visitor of FORGOTTEN) await requestForget(log, deployment, visitor, visitor);
    if (index === ROUTING_PAUSES) pause('route');
    await tasks.play(round);
  }
  await new Drain(log, database, deployment).poll();

  // The first task starts on its backlog with a small cache, and is stopped in a later pass of the sweep.
  tasks.paused.delete('aggregate:0');
  await tasks.open(deployment, SWEEP_CACHE_BYTES);
  const changelog = internalTopics(deployment.plan.name, deployment.partitions).changelog;
  const isSweeping = async (): Promise<boolean> => {
    const [{ records }] = (await recordTopic(log, changelog)).partitions;
    return /"pass":[1-9]/.test(records.at(-1)?.value ?? '');
  };
  await tasks.settle(isSweeping);
  assert(await isSweeping(), 'The backlog was read without a sweep. Try another SWEEP_CACHE_BYTES.');
  await tasks.close();
  return deployment;
}

/** Plain SQL, without the commands that only psql knows. */
function dump(url: string, schema: string): string {
  const options = ['--schema', schema, '--no-owner', '--no-privileges', '--rows-per-insert', '1000'];
  return execFileSync('pg_dump', [...options, url], { encoding: 'utf8' }).replace(/^\\(un)?restrict .*\n/gm, '');
}
