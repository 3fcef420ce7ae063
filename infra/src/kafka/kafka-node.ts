import assert from 'node:assert';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ServerProcess } from '../host/server-process';
import { asProperties, type Settings } from './node-settings';

const SETTINGS_FILE = 'server.properties';
const HOSTS_FILE = 'hosts';
const READY_LINE = 'Kafka Server started';

const JVM_FLAGS = [
  '-Xms128m',
  '-Xmx1g',
  '-XX:+UseSerialGC',
  '-XX:-UsePerfData',
  '-Djava.net.preferIPv4Stack=true',
  '-Dorg.slf4j.simpleLogger.showDateTime=true',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info', // It writes the ready line.
];

/** The optimising compiler takes minutes of running to earn back the CPU that it costs. */
const QUICK_COMPILER_ONLY = '-XX:TieredStopAtLevel=1';

export interface NodeSpec {
  readonly id: number;
  /** `host:port`, as clients name it. */
  readonly address: string;
  readonly directory: string;
  readonly clusterId: string;
  readonly classPath: string;
  readonly settings: Settings;
  readonly shortLived?: boolean;
  readonly systemProperties?: Settings;
  /** Addresses by name. If given, the node knows no other names. */
  readonly hosts?: Readonly<Record<string, string>>;
  readonly scramUsers: Readonly<Record<string, string>>;
}

/** One Kafka process. It can be stopped, killed or frozen, and started again on the same ports and data. */
export class KafkaNode {
  readonly id: number;
  readonly address: string;
  private process: ServerProcess | undefined;

  constructor(private readonly spec: NodeSpec) {
    this.id = spec.id;
    this.address = spec.address;
  }

  /** Undefined while it is down. */
  get pid(): number | undefined {
    return this.process?.pid;
  }

  /** Resolves once it serves clients, for which most of the cluster's nodes must be running. */
  async start(): Promise<void> {
    assert(this.pid === undefined, `Kafka node ${this.id} is already running.`);
    const { directory, settings, hosts } = this.spec;
    await mkdir(directory, { recursive: true });
    await writeFile(join(directory, SETTINGS_FILE), asProperties(settings));
    if (hosts) {
      const lines = Object.entries(hosts).map(([name, address]) => `${address} ${name}\n`);
      await writeFile(join(directory, HOSTS_FILE), lines.join(''));
    }
    await this.formatOnce();
    this.process = this.java([...(this.spec.shortLived ? [QUICK_COMPILER_ONLY] : []), 'kafka.Kafka', SETTINGS_FILE]);
    await this.process.waitForOutput(READY_LINE);
  }

  async stop(timeoutMs?: number): Promise<void> {
    await this.process?.stop('SIGTERM', timeoutMs);
  }

  async kill(): Promise<void> {
    await this.process?.stop('SIGKILL');
  }

  /** Its connections stay open but nothing answers, as in a long pause for garbage collection. */
  freeze(): void {
    this.process?.signal('SIGSTOP');
  }

  thaw(): void {
    this.process?.signal('SIGCONT');
  }

  private async formatOnce(): Promise<void> {
    if (existsSync(join(this.spec.directory, 'data', 'meta.properties'))) return;
    const users = Object.entries(this.spec.scramUsers).flatMap(([name, password]) =>
      [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${name},password=${password}]`),
    );
    const format = ['format', `--cluster-id=${this.spec.clusterId}`, '--config', SETTINGS_FILE, ...users];
    await this.java([QUICK_COMPILER_ONLY, 'kafka.tools.StorageTool', ...format]).waitForSuccess();
  }

  private java(args: readonly string[]): ServerProcess {
    const { id, classPath, directory, hosts, systemProperties } = this.spec;
    const properties = Object.entries({ ...systemProperties, ...(hosts && { 'jdk.net.hosts.file': HOSTS_FILE }) }).map(
      ([name, value]) => `-D${name}=${String(value)}`,
    );
    return new ServerProcess({
      name: `Kafka node ${id}`,
      command: ['java', ...JVM_FLAGS, ...properties, '-cp', classPath, ...args],
      cwd: directory,
      logFile: join(directory, 'kafka.log'),
    });
  }
}
