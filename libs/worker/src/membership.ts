import { expectVersion, type Format, type TaskId } from '@windrow/engine';
import type { Member } from '@windrow/log';
import type { Clock } from '@windrow/runtime';
import type { Claim } from './assignment';
import { place, type Placement } from './placement';

/** A dead worker's tasks stand still for this long. Brokers accept no less than 6 s by default. */
export const SESSION_TIMEOUT_MS = 8000;
const HEARTBEAT_EVERY_MS = 1000;
const PROTOCOL_VERSION = 1;

/** A leader of 0.1.0 gives only the tasks. */
export interface Share extends Partial<Placement> {
  readonly tasks: readonly TaskId[];
  /** The newest format that every member can read. Only one member gets it, and raises the pipeline's format. */
  readonly commonFormat?: Format;
}

interface Holder {
  claim(): Promise<Claim>;
  /** Whether the leader should hear of something that has happened since this claim was made. */
  isOutdated(claim: Claim): boolean;
  onShare(share: Share): Promise<void>;
  onContact(): void;
}

/**
 * Keeps a worker in the group. Tasks go on running through a rebalance, and only those that moved are stopped
 * afterwards. The group is about sharing work and nothing else: fencing is what makes two owners harmless.
 */
export class Membership {
  private readonly awaitingContact = new Set<() => void>();

  constructor(
    private readonly member: Member,
    private readonly clock: Clock,
    private readonly holder: Holder,
  ) {}

  /** Joins, and joins again after every rebalance, until aborted. */
  async stay(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const claim = await this.holder.claim();
      const share = await this.member.join(encode(claim), assign);
      if (signal.aborted) return;
      await this.holder.onShare(decode<Share>(share));

      while (!signal.aborted && !this.holder.isOutdated(claim)) {
        const asked = [...this.awaitingContact];
        const answer = await this.member.heartbeat();
        this.holder.onContact();
        if (answer === 'evicted') await this.holder.onShare({ tasks: [] });
        if (answer !== 'stable') break;
        for (const confirm of asked) confirm();
        await this.clock.sleep(HEARTBEAT_EVERY_MS, signal);
      }
    }
  }

  /**
   * Resolves once a heartbeat sent after this call shows that the worker's share still stands, or when aborted.
   * A task waits for this before it opens again. A zombie that did not would fence the rightful owner.
   */
  confirmShare(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const confirm = (): void => {
        this.awaitingContact.delete(confirm);
        signal.removeEventListener('abort', confirm);
        resolve();
      };
      this.awaitingContact.add(confirm);
      signal.addEventListener('abort', confirm);
      if (signal.aborted) confirm();
    });
  }
}

function assign(members: Map<string, Buffer>): Map<string, Buffer> {
  const claims = new Map([...members].map(([id, claim]) => [id, decode<Claim>(claim)]));
  const commonFormat = Math.min(...[...claims.values()].map(({ format = 1 }) => format));
  return new Map(
    [...place(claims)].map(([id, share], index) => [id, encode(index === 0 ? { ...share, commonFormat } : share)]),
  );
}

function encode(message: object): Buffer {
  return Buffer.from(JSON.stringify({ version: PROTOCOL_VERSION, ...message }));
}

function decode<T>(bytes: Buffer): T {
  const message = JSON.parse(bytes.toString()) as T & { version: number };
  expectVersion("The workers' group", message.version, PROTOCOL_VERSION);
  return message;
}
