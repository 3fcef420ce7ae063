import type { TopicPartition } from '@windrow/log';
import type { Drain, Forget, InputOffset } from '../shuffle';
import { partitionName } from '../task';
import type { Watermark } from './watermark';

const MAX_PENDING_DRAINS = 16;
const MAX_PENDING_FORGETS = 1000;

/** Part of the checkpoint, so the names must not change. */
export interface StoredRequests {
  readonly drains: readonly (readonly InputOffset[])[];
  readonly forgets: readonly Forget[];
  /** Whether the store may have rows that `write: final` has suppressed. */
  readonly isHoldingRows: boolean;
  /** For each input partition, the offset reached at the last flush that left no row suppressed. */
  readonly writtenOffsets: Readonly<Record<string, number | null>>;
}

/** The drains and forgets that have come through the shuffle. Each is due once the marks have reached its offsets. */
export class Requests {
  hasSuppressedRows: boolean;
  private drains: StoredRequests['drains'];
  private forgets: StoredRequests['forgets'];
  private writtenOffsets: StoredRequests['writtenOffsets'];

  constructor(
    private readonly watermark: Watermark,
    stored: StoredRequests | undefined,
    /** At a rebuild's cut forgets wait, so that they erase the rebuilt state too. */
    private readonly holdsForgets = false,
  ) {
    this.drains = stored?.drains ?? [];
    this.forgets = stored?.forgets ?? [];
    this.hasSuppressedRows = stored?.isHoldingRows ?? false;
    this.writtenOffsets = stored?.writtenOffsets ?? {};
  }

  get stored(): StoredRequests {
    const { drains, forgets, hasSuppressedRows: isHoldingRows, writtenOffsets } = this;
    return { drains, forgets, isHoldingRows, writtenOffsets };
  }

  get isDrainDue(): boolean {
    return this.drains.some((targets) => this.watermark.hasReached(targets));
  }

  /** If too many forgets are pending, all become due at once. */
  get dueForgets(): readonly Forget[] {
    const { forgets, watermark } = this;
    if (this.holdsForgets) return [];
    return forgets.length > MAX_PENDING_FORGETS
      ? forgets
      : forgets.filter(({ targets }) => watermark.hasReached(targets));
  }

  add(request: Drain | Forget): void {
    if (request.kind === 'drain') this.drains = [...this.drains, request.targets].slice(-MAX_PENDING_DRAINS);
    else this.forgets = [...this.forgets, request];
  }

  completeForgets(done: readonly Forget[]): void {
    this.forgets = this.forgets.filter((forget) => !done.includes(forget));
  }

  /** Called when a flush has left no row unwritten. */
  completeDrains(): void {
    const { inputs } = this.watermark.stored;
    this.writtenOffsets = Object.fromEntries(inputs.map((input) => [partitionName(input), input.nextOffset]));
    this.drains = this.drains.filter((targets) => !this.watermark.hasReached(targets));
  }

  writtenOffsetOf(input: TopicPartition): number | null {
    return this.writtenOffsets[partitionName(input)] ?? null;
  }

  /** The input's topic was recreated, so its old offset says nothing of the new one. */
  resetWrittenOffset(input: TopicPartition): void {
    this.writtenOffsets = { ...this.writtenOffsets, [partitionName(input)]: null };
  }
}
