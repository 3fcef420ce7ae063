import assert from 'node:assert';
import { leftGroup } from '../faults';
import { REBALANCE_TIMEOUT_MS } from '../groups';
import type { Member } from '../log';
import type { Responses } from './apis';
import type { Cluster } from './cluster';
import type { Connection, ConnectionPool } from './connection';
import { check, CODE } from './error-codes';
import { retrying } from './retry';

/** Not `consumer`, or Kafka's tools would try to read the metadata as a consumer's. */
const PROTOCOL = 'windrow';

/**
 * The metadata is sent behind a count of this member's joins (uint32). Kafka starts no rebalance for a follower whose
 * metadata is unchanged, and hands it its old share again.
 */
const JOIN_COUNT_BYTES = 4;

type Assign = Parameters<Member['join']>[1];

export class KafkaMember implements Member {
  /** A join can wait for a minute, and would hold up every request behind it. */
  private pool: ConnectionPool | undefined;
  private memberId = '';
  private generationId = -1;
  private joinCount = 0;
  private joining = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly groupId: string,
    private readonly sessionTimeoutMs: number,
  ) {}

  async join(metadata: Buffer, assign: Assign): Promise<Buffer> {
    assert(!this.joining, 'A member joins once at a time.');
    const counted = Buffer.concat([Buffer.alloc(JOIN_COUNT_BYTES), metadata]);
    counted.writeUInt32BE(++this.joinCount);
    this.pool ??= this.cluster.privatePool();
    this.joining = true;
    try {
      return await this.atCoordinator(this.pool, async (coordinator) =>
        this.sync(coordinator, await this.enter(coordinator, counted), assign),
      );
    } finally {
      this.joining = false;
    }
  }

  async heartbeat(): ReturnType<Member['heartbeat']> {
    this.cluster.lifetime.throwIfEnded();
    if (this.joining) return 'rebalancing';
    if (!this.pool || this.memberId === '') return 'evicted';
    return this.atCoordinator(this.pool, async (coordinator) => {
      const { groupId, memberId, generationId } = this;
      const { errorCode } = await coordinator.send('Heartbeat', { groupId, memberId, groupGenerationId: generationId });
      if (errorCode === CODE.rebalanceInProgress) return 'rebalancing';
      if (errorCode === CODE.unknownMemberId || errorCode === CODE.illegalGeneration) return 'evicted';
      check(errorCode, groupId);
      return 'stable';
    });
  }

  async leave(): Promise<void> {
    const { groupId, memberId } = this;
    this.pool?.lifetime.end(leftGroup(groupId));
    this.pool = undefined;
    this.memberId = '';
    if (memberId === '') return;
    await this.atCoordinator(this.cluster.pool, async (coordinator) => {
      const { errorCode } = await coordinator.send('LeaveGroup', { groupId, memberId });
      if (errorCode !== CODE.unknownMemberId && errorCode !== CODE.groupIdNotFound) check(errorCode, groupId);
    });
  }

  private async enter(coordinator: Connection, metadata: Buffer): Promise<Responses['JoinGroup']> {
    const { groupId, memberId } = this;
    const request = {
      groupId,
      memberId,
      sessionTimeout: this.sessionTimeoutMs,
      rebalanceTimeout: REBALANCE_TIMEOUT_MS,
      protocolType: PROTOCOL,
      groupProtocols: [{ name: PROTOCOL, metadata }],
    };
    const joined = await coordinator.send('JoinGroup', request, REBALANCE_TIMEOUT_MS);
    if (joined.errorCode === CODE.memberIdRequired && memberId === '' && joined.memberId) {
      this.memberId = joined.memberId;
      return this.enter(coordinator, metadata);
    }
    if (joined.errorCode === CODE.unknownMemberId) this.memberId = ''; // The retry starts over as a new member.
    check(joined.errorCode, groupId);
    this.memberId = joined.memberId;
    this.generationId = joined.generationId;
    return joined;
  }

  private async sync(coordinator: Connection, joined: Responses['JoinGroup'], assign: Assign): Promise<Buffer> {
    const { groupId } = this;
    const { memberId, generationId } = joined;
    const shares = memberId === joined.leaderId ? await this.lead(coordinator, joined, assign) : [];
    const groupAssignment = Array.from(shares, ([id, share]) => ({ memberId: id, memberAssignment: share }));
    const request = { groupId, memberId, generationId, groupAssignment };
    const { errorCode, memberAssignment } = await coordinator.send('SyncGroup', request, REBALANCE_TIMEOUT_MS);
    check(errorCode, groupId);
    return memberAssignment;
  }

  private async lead(
    coordinator: Connection,
    joined: Responses['JoinGroup'],
    assign: Assign,
  ): Promise<Map<string, Buffer>> {
    try {
      return assign(new Map(joined.members.map((it) => [it.memberId, it.memberMetadata.subarray(JOIN_COUNT_BYTES)])));
    } catch (error) {
      // The others wait for their shares, and would otherwise do so until this member's session ends.
      this.memberId = '';
      await coordinator.send('LeaveGroup', { groupId: this.groupId, memberId: joined.memberId });
      throw error;
    }
  }

  private atCoordinator<Result>(
    pool: ConnectionPool,
    use: (coordinator: Connection) => Promise<Result>,
  ): Promise<Result> {
    return retrying(pool.lifetime, () => this.cluster.withCoordinator({ kind: 'group', id: this.groupId }, use, pool));
  }
}
