// The fields of Kafka's requests and answers. Numbers are big-endian. In the classic encoding a text has an int16 length
// and an array an int32 count, -1 for null. In the flexible one both are varints of one more, 0 for null, and every
// structure ends in a list of tagged fields.

import { ByteReader, ByteWriter } from '@windrow/bytes';
import { readInt64 } from './layout';

export type Encoding = 'classic' | 'flexible';

export class FieldWriter {
  private readonly writer = new ByteWriter();

  constructor(private readonly encoding: Encoding) {}

  int32(value: number): this {
    return this.integer(value, 4);
  }

  count(length: number): this {
    if (this.encoding === 'classic') return this.int32(length);
    this.writer.varint(length + 1);
    return this;
  }

  text(value: string): this {
    const length = Buffer.byteLength(value);
    if (this.encoding === 'classic') this.integer(length, 2);
    else this.count(length);
    this.writer.text(value);
    return this;
  }

  /** A false boolean, a null UUID and an empty list of tagged fields are all zeros. */
  zeros(length: number): this {
    this.writer.raw(Buffer.alloc(length));
    return this;
  }

  view(): Buffer {
    return this.writer.view();
  }

  private integer(value: number, length: number): this {
    const bytes = Buffer.alloc(length);
    bytes.writeIntBE(value, 0, length);
    this.writer.raw(bytes);
    return this;
  }
}

export class FieldReader {
  private readonly reader: ByteReader;

  constructor(
    private readonly source: Buffer,
    private readonly encoding: Encoding,
  ) {
    this.reader = new ByteReader(source);
  }

  int16(): number {
    return this.source.readInt16BE(this.reader.skip(2));
  }

  int32(): number {
    return this.source.readInt32BE(this.reader.skip(4));
  }

  int64(): number {
    return readInt64(this.source, this.reader.skip(8));
  }

  /** A view, not a copy. */
  bytes(length: number): Buffer {
    return this.source.subarray(this.reader.skip(Math.max(0, length)), this.reader.position);
  }

  /** Null reads as empty. */
  text(): string {
    return this.bytes(this.encoding === 'classic' ? this.int16() : this.reader.varint() - 1).toString();
  }

  /** Null reads as empty. */
  array<Item>(readItem: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.encoding === 'classic' ? this.int32() : this.reader.varint() - 1; left > 0; left--) {
      items.push(readItem());
    }
    return items;
  }

  /** Steps over the tagged fields that end a structure, and passes `value` on. */
  end<Value>(value: Value): Value {
    for (let left = this.encoding === 'classic' ? 0 : this.reader.varint(); left > 0; left--) {
      this.reader.varint();
      this.reader.skip(this.reader.varint());
    }
    return value;
  }
}
