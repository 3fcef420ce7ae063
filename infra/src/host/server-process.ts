import type { ChildProcess } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { OperatorError } from '@windrow/runtime';
import { spawnTethered, type TetherOptions } from './tether';

const POLL_MS = 25;
const START_TIMEOUT_MS = 180_000;
const STOP_TIMEOUT_MS = 30_000;
const QUOTED_LINES = 8;

export interface ProcessSpec {
  /** What errors call it. */
  readonly name: string;
  readonly command: readonly string[];
  /** Takes both output streams, in place of what it held. */
  readonly logFile: string;
  /** What it is sent if this process dies first. By default, KILL. */
  readonly orphanSignal?: TetherOptions['orphanSignal'];
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  readonly user?: { readonly uid: number; readonly gid: number };
  /** Descriptors that it inherits, numbered from 3. */
  readonly descriptors?: readonly number[];
}

/** A tethered child whose output goes to a file. */
export class ServerProcess {
  /** How it ended: an exit code, or a signal's name, or why it could not be started. */
  readonly exited: Promise<number | string>;
  private outcome: number | string | undefined;
  private readonly child: ChildProcess;

  constructor(private readonly spec: ProcessSpec) {
    if (process.platform === 'win32') throw new OperatorError(`To run ${spec.name} on Windows, use WSL.`);
    const log = openSync(spec.logFile, 'w');
    try {
      this.child = spawnTethered(spec.command, {
        orphanSignal: spec.orphanSignal ?? 'KILL',
        descriptors: [log, log, ...(spec.descriptors ?? [])],
        cwd: spec.cwd,
        env: spec.env,
        ...spec.user,
      });
    } finally {
      closeSync(log);
    }
    this.exited = new Promise((resolve) => {
      this.child.on('exit', (code, signal) => resolve((this.outcome = code ?? String(signal))));
      this.child.on('error', (error) => resolve((this.outcome = error.message)));
    });
  }

  /** Undefined once it has ended. */
  get pid(): number | undefined {
    return this.outcome === undefined ? this.child.pid : undefined;
  }

  output(): string {
    return readFileSync(this.spec.logFile, 'utf8');
  }

  /** Rejects if it ends first. One that takes too long is killed. */
  async waitForOutput(text: string): Promise<void> {
    const deadlineMs = performance.now() + START_TIMEOUT_MS;
    while (!this.output().includes(text)) {
      if (this.outcome !== undefined) throw this.failure(`ended while starting (${this.outcome})`);
      if (performance.now() > deadlineMs) {
        await this.stop('SIGKILL');
        throw this.failure(`did not start within ${START_TIMEOUT_MS / 1000} s`);
      }
      await setTimeout(POLL_MS);
    }
  }

  async waitForSuccess(): Promise<void> {
    const outcome = await this.exited;
    if (outcome !== 0) throw this.failure(`failed (${outcome})`);
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  /** Resolves once it has ended. One that does not heed the signal in time is killed. */
  async stop(signal: NodeJS.Signals, timeoutMs = STOP_TIMEOUT_MS): Promise<void> {
    this.signal(signal);
    this.signal('SIGCONT'); // A frozen process handles no signal.
    const timer = globalThis.setTimeout(() => this.signal('SIGKILL'), timeoutMs);
    await this.exited;
    clearTimeout(timer);
  }

  /** An error that quotes the end of its output, less any Java stack frames. */
  failure(what: string): OperatorError {
    const lines = this.output()
      .split('\n')
      .filter((line) => line.trim() !== '' && !/^\s+(at |\.\.\. \d+ more)/.test(line));
    const quoted = lines.slice(-QUOTED_LINES).map((line) => `\n  ${line}`);
    return new OperatorError(`${this.spec.name} ${what}. Its output ends:${quoted.join('')}`);
  }
}
