import { ByteReader, ByteWriter, KeyTable } from '@windrow/bytes';
import { fromJson, type JsonValue } from '@windrow/events';

/** For one field of one task. When it is full, the cache starts again. */
const MAX_CACHE_BYTES = 2 << 20;
const ENTRY_OVERHEAD_BYTES = 48;

/** Works out one field's text from its sources. Sources repeat endlessly, so results are kept under their bytes. */
export class Deriver {
  private readonly sources = new ByteWriter();
  private keys = new KeyTable();
  /** By slot of `keys`, with one character per byte. Null is the empty text. */
  private results: string[] = [];
  private resultBytes = 0;

  constructor(
    private readonly derive: (...sources: string[]) => JsonValue,
    private readonly type: 'text' | 'map',
    private readonly maxSourceBytes: number,
  ) {}

  get memoryBytes(): number {
    return this.keys.memoryBytes + this.resultBytes;
  }

  addSource(text: ByteWriter, start: number, end: number): void {
    const length = Math.min(end - start, this.maxSourceBytes);
    this.sources.varint(length).rawFrom(text, start, start + length);
  }

  /** The value for the sources that were added since the last call. */
  take(): string {
    const result = this.results[this.keys.slotOf(this.sources)] ?? this.compute();
    this.sources.reset();
    return result;
  }

  private compute(): string {
    const texts: string[] = [];
    for (const reader = new ByteReader(this.sources.view()); !reader.done;) texts.push(reader.sizedText());
    const result = (fromJson(this.type, this.derive(...texts)) as string | null) ?? '';
    this.results.push(result);
    this.resultBytes += ENTRY_OVERHEAD_BYTES + result.length;
    if (this.memoryBytes > MAX_CACHE_BYTES) [this.keys, this.results, this.resultBytes] = [new KeyTable(), [], 0];
    return result;
  }
}
