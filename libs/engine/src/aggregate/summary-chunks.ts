import type { OutgoingRecord } from '@windrow/log';

/** A sink holds a chunk in memory, and writes it in one transaction. */
const CHUNK_BYTES = 8 << 20;

/** Records for the summary topic, which wait for the next commit. They go in chunks, each ended by a commit record. */
export class SummaryChunks {
  private readonly ended: OutgoingRecord[][] = [];
  private open: OutgoingRecord[] = [];
  private openBytes = 0;

  get records(): number {
    return this.open.length;
  }

  get hasEnded(): boolean {
    return this.ended.length > 0;
  }

  add(value: Buffer | string): void {
    this.open.push({ value });
    this.openBytes += value.length;
  }

  /** Call this only where readers may see the rows so far without the rest. */
  endIfFull(maxRecords = Infinity): void {
    if (this.open.length >= maxRecords || this.openBytes >= CHUNK_BYTES) this.end();
  }

  end(): void {
    this.ended.push(this.open);
    this.open = [];
    this.openBytes = 0;
  }

  takeEnded(): OutgoingRecord[][] {
    return this.ended.splice(0);
  }
}
