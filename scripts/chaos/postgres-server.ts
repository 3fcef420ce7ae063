import { spawnSync } from 'node:child_process';
import { type LocalPostgres, startPostgres } from '@windrow/infra';
import { OperatorError } from '@windrow/runtime';

/** A Postgres that can be killed or frozen as a whole, as its machine could be, and started again at one address. */
export class PostgresServer {
  readonly url: string;
  private frozenPids: number[] = [];

  private constructor(
    private readonly dataDir: string,
    private server: LocalPostgres,
  ) {
    this.url = server.url;
  }

  static async create(dataDir: string): Promise<PostgresServer> {
    return new PostgresServer(dataDir, await startPostgres({ dataDir }));
  }

  async start(): Promise<void> {
    const { port } = new URL(this.url);
    this.server = await startPostgres({ dataDir: this.dataDir, preferredPort: Number(port) });
    if (this.server.url !== this.url) throw new OperatorError(`Port ${port} was taken from Postgres. Run again.`);
  }

  async stop(): Promise<void> {
    this.thaw();
    await this.server.stop();
  }

  async kill(): Promise<void> {
    this.freeze();
    signalAll(this.frozenPids.splice(0), 'SIGKILL');
    await this.server.stop();
  }

  freeze(): void {
    const { pid } = this.server;
    if (pid === undefined) throw new OperatorError('Postgres ended by itself. See its log.');
    // The postmaster first. It then neither starts nor reaps a child, so the list stays true and no id in it is reused.
    this.frozenPids = [pid];
    signalAll([pid], 'SIGSTOP');
    this.frozenPids.push(...childrenOf(pid));
    signalAll(this.frozenPids, 'SIGSTOP');
  }

  thaw(): void {
    signalAll(this.frozenPids.splice(0), 'SIGCONT');
  }
}

/** Each child of the postmaster leads a process group of its own, so no one signal reaches them all. */
function childrenOf(pid: number): number[] {
  const { stdout, error } = spawnSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' });
  if (error) throw new OperatorError('The chaos run needs pgrep on the PATH.', { cause: error });
  return stdout.split('\n').filter(Boolean).map(Number);
}

/** Children before their parent. */
function signalAll(pids: readonly number[], signal: NodeJS.Signals): void {
  for (const pid of pids.toReversed()) process.kill(pid, signal);
}
