import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { delimiter, join } from 'node:path';
import { cachedJars, createOnce, missingJava, ServerProcess } from '@windrow/infra';
import { OperatorError } from '@windrow/runtime';
import { PARTITIONS } from '../input-topic';
import { progress, type Rig, type Run } from '../rig';
import type { Job, System } from './system';

const SOURCE_DIR = 'scripts/bench/peers';
const COMMON_CLASSES = ['SummaryTable', 'TrackingEvent'];
const JVM_FLAGS = ['-Xmx4g', '-XX:+UseParallelGC', '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];

interface Peer {
  readonly title: string;
  readonly folder: string;
  readonly mainClass: string;
  readonly store: string;
}

export function kafkaStreams(store: 'rocksdb' | 'memory'): System {
  const peer = { title: 'Kafka Streams', folder: 'kafka-streams', mainClass: 'StreamsPeer', store };
  return {
    name: `streams-${store}`,
    async prepare(rig, run, inputTopic) {
      await rig.log.createTopics([{ topic: `${run.name}-summary`, partitions: PARTITIONS, settings: {} }]);
      return jobOf(peer, rig, run, inputTopic);
    },
  };
}

export function flink(store: 'heap' | 'rocksdb'): System {
  const peer = { title: 'Flink', folder: 'flink', mainClass: 'FlinkPeer', store };
  return { name: `flink-${store}`, prepare: (rig, run, inputTopic) => jobOf(peer, rig, run, inputTopic) };
}

async function jobOf(peer: Peer, rig: Rig, { name, directory }: Run, inputTopic: string): Promise<Job> {
  const classPath = await compile(peer, join(rig.directory, `${peer.folder}-classes`));
  const threads = Math.min(availableParallelism(), PARTITIONS);
  return {
    command: [
      ...['java', ...JVM_FLAGS, `-Djava.io.tmpdir=${directory}`, '-cp', classPath, peer.mainClass],
      ...[rig.brokers.join(','), inputTopic, name, jdbcUrl(rig.databaseUrl), join(directory, 'state')],
      ...[peer.store, String(threads)],
    ],
    table: name,
  };
}

/** Resolves with the class path. */
async function compile({ title, folder, mainClass }: Peer, classDir: string): Promise<string> {
  const jars = { name: title, pom: await readFile(join(SOURCE_DIR, folder, 'pom.xml'), 'utf8') };
  const missing = missingJava(jars);
  if (missing) throw new OperatorError(`${title} ${missing}`);
  const jarPath = await cachedJars(jars, progress);

  const sources = [...COMMON_CLASSES, join(folder, mainClass)].map((name) => join(SOURCE_DIR, `${name}.java`));
  await createOnce(classDir, (partialDir) =>
    new ServerProcess({
      name: `Compiling ${mainClass}, which needs a JDK,`,
      command: ['javac', '-proc:none', '-cp', jarPath, '-d', partialDir, ...sources],
      logFile: join(partialDir, 'javac.log'),
    }).waitForSuccess(),
  );
  return [jarPath, classDir].join(delimiter);
}

function jdbcUrl(databaseUrl: string): string {
  const { host, pathname, username, password } = new URL(databaseUrl);
  return `jdbc:postgresql://${host}${pathname}?user=${username}&password=${password}`;
}
