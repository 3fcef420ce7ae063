import { rm } from 'node:fs/promises';
import type { Link, ServerProcess } from '@windrow/infra';

const GAVE_UP = 'Stopped before the work in hand was committed.';

type Launch = (stateDir: string) => ServerProcess;

/** One `windrow run` through all its lives. Any end that was not asked for, or not clean, is reported. */
export class WorkerProcess {
  private process: ServerProcess | undefined;

  constructor(
    readonly name: string,
    readonly postgresLink: Link,
    private readonly stateDir: string,
    private readonly launch: Launch,
    private readonly onFailure: (error: Error) => void,
  ) {}

  /** Undefined while it is down. */
  get pid(): number | undefined {
    return this.process?.pid;
  }

  start(): void {
    const process = (this.process = this.launch(this.stateDir));
    void process.exited.then((outcome) => {
      if (this.process === process) this.onFailure(process.failure(`exited by itself (${outcome})`));
    });
  }

  async stop(): Promise<void> {
    const process = await this.end('SIGTERM');
    const outcome = await process?.exited;
    // The signal itself ends a worker that is still loading its code.
    if (process === undefined || outcome === 0 || outcome === 'SIGTERM') return;
    // While a server is away it may give up on its last commit, which is a crash like any other.
    if (process.output().includes(GAVE_UP)) console.error(`${this.name} gave up on its last commit.`);
    else this.onFailure(process.failure(`failed to stop (${outcome})`));
  }

  async kill(): Promise<void> {
    await this.end('SIGKILL');
  }

  freeze(): void {
    this.process?.signal('SIGSTOP');
  }

  thaw(): void {
    this.process?.signal('SIGCONT');
  }

  loseState(): Promise<void> {
    return rm(this.stateDir, { recursive: true, force: true });
  }

  private async end(signal: NodeJS.Signals): Promise<ServerProcess | undefined> {
    const { process } = this;
    this.process = undefined;
    await process?.stop(signal);
    return process;
  }
}
