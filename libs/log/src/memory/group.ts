import assert from 'node:assert';
import type { Clock } from '@windrow/runtime';
import { leftGroup } from '../faults';
import { REBALANCE_TIMEOUT_MS } from '../groups';
import type { Lifetime } from '../lifetime';
import type { Member } from '../log';
import { Changes } from './changes';

interface Join {
  readonly metadata: Buffer;
  readonly assign: Parameters<Member['join']>[1];
  outcome?: { readonly share: Buffer } | { readonly error: unknown };
}

interface Seat {
  readonly sessionTimeoutMs: number;
  lastSeenMs: number;
  /** Set while the member waits for the next generation, during which its session cannot expire. */
  join?: Join;
}

/** The eager group protocol. It has no timer: each call first catches up with the clock. */
export class MemoryGroup {
  /** By partition name. */
  readonly positions = new Map<string, number>();
  /** By member id. The member that has been here longest leads. */
  private readonly seats = new Map<string, Seat>();
  private readonly changes: Changes;
  private rebalanceDeadlineMs: number | undefined;
  private seatsGiven = 0;

  constructor(
    private readonly groupId: string,
    private readonly clock: Clock,
  ) {
    this.changes = new Changes(clock);
  }

  hasMembers(): boolean {
    this.advance();
    return this.seats.size > 0;
  }

  /** When `client` ends the member falls silent, as if its process had died, and keeps its seat for one session. */
  member(sessionTimeoutMs: number, client: Lifetime): Member {
    let memberId = '';
    return {
      join: async (metadata, assign) => {
        client.throwIfEnded();
        this.advance();
        if (!this.seats.has(memberId)) memberId = `member-${++this.seatsGiven}`;
        return this.join(memberId, sessionTimeoutMs, { metadata: Buffer.from(metadata), assign }, client);
      },
      heartbeat: async () => {
        client.throwIfEnded();
        this.advance();
        const seat = this.seats.get(memberId);
        if (!seat) return 'evicted';
        seat.lastSeenMs = this.clock.nowMs();
        return this.rebalanceDeadlineMs === undefined ? 'stable' : 'rebalancing';
      },
      leave: async () => {
        client.throwIfEnded();
        this.remove(memberId, leftGroup(this.groupId));
        this.advance();
      },
    };
  }

  private async join(memberId: string, sessionTimeoutMs: number, join: Join, client: Lifetime): Promise<Buffer> {
    assert(!this.seats.get(memberId)?.join, 'A member joins once at a time.');
    const seat: Seat = { sessionTimeoutMs, lastSeenMs: this.clock.nowMs(), join };
    this.seats.set(memberId, seat);
    this.startRebalance();
    const unsubscribe = client.onEnd(() => this.endJoin(seat));
    try {
      for (this.advance(); !join.outcome; this.advance()) await this.changes.wait(this.nextDeadlineMs(), client);
    } finally {
      unsubscribe();
    }
    if ('error' in join.outcome) throw join.outcome.error;
    return join.outcome.share;
  }

  private advance(): void {
    for (const [memberId, seat] of this.seats) {
      if (this.deadlineOf(seat) <= this.clock.nowMs()) this.remove(memberId);
    }
    while (this.rebalanceDeadlineMs !== undefined && [...this.seats.values()].every((seat) => seat.join)) {
      this.formGeneration();
    }
  }

  private formGeneration(): void {
    const joins = [...this.seats].flatMap(([memberId, { join }]) => (join ? { memberId, ...join } : []));
    const leader = joins.at(0);
    try {
      const shares = leader?.assign(new Map(joins.map(({ memberId, metadata }) => [memberId, metadata])));
      for (const [memberId, seat] of this.seats) {
        this.endJoin(seat, { share: Buffer.from(shares?.get(memberId) ?? []) });
      }
      this.rebalanceDeadlineMs = undefined;
    } catch (error) {
      assert(leader);
      this.remove(leader.memberId, error);
    }
  }

  private endJoin(seat: Seat, outcome?: Join['outcome']): void {
    if (!seat.join) return;
    seat.join.outcome = outcome;
    seat.join = undefined;
    seat.lastSeenMs = this.clock.nowMs();
    this.changes.announce();
  }

  /** A join under way rejects with `error`. */
  private remove(memberId: string, error?: unknown): void {
    const seat = this.seats.get(memberId);
    if (!seat) return;
    this.endJoin(seat, { error });
    this.seats.delete(memberId);
    this.startRebalance();
  }

  private startRebalance(): void {
    this.rebalanceDeadlineMs ??= this.clock.nowMs() + REBALANCE_TIMEOUT_MS;
  }

  private deadlineOf({ join, lastSeenMs, sessionTimeoutMs }: Seat): number {
    return join ? Infinity : Math.min(lastSeenMs + sessionTimeoutMs, this.rebalanceDeadlineMs ?? Infinity);
  }

  private nextDeadlineMs(): number {
    return Math.min(...Array.from(this.seats.values(), (seat) => this.deadlineOf(seat)));
  }
}
