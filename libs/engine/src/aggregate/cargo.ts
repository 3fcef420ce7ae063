// A rebuild's state travels to each aggregate task through the shuffle, as one stream of bytes that is cut into pieces.
//
//   cargo  = frame...
//   frame  = length:u32, map's name:sized, key:sized, value
//
// The forgotten visitors come first, as keys of a map with no name. The operator's maps follow, each in key order.
import assert from 'node:assert';
import { createHash } from 'node:crypto';
import { ByteReader, ByteWriter } from '@windrow/bytes';
import type { UserCode } from '@windrow/code';
import { EventBatch } from '@windrow/events';
import { operatorsOf } from '@windrow/operators';
import { type Flush, type KeyedState, type Operator, type Plan, visitorOf } from '@windrow/plan';
import { settle, type Store, type TaskState } from '@windrow/state';
import type { Cargo } from '../shuffle';

/** In base64 this still fits any shuffle topic. */
const PIECE_BYTES = 256 << 10;
export const FORGOTTEN = '';
/** No operator's map has this name, since theirs all have a colon or a dash. */
export const CARGO_MAP = 'cargo';

export interface CargoEntry {
  readonly map: string;
  readonly key: Buffer;
  readonly value: Buffer;
}

interface Staged {
  /** The live pipeline's, whose grace decides what is still open. */
  readonly plan: Plan;
  readonly operator: string;
  readonly code: UserCode | undefined;
  readonly watermarkMs: number;
  readonly forgotten: readonly string[];
  /** One partition of the staging pipeline, with all its rows written. */
  readonly store: Store;
  readonly scratch: Store;
}

/** Nothing expires in a staging pipeline. This gives what a live task would still have of its state at the watermark. */
export async function* cargoEntries(staged: Staged): AsyncIterable<CargoEntry> {
  const { plan, code, watermarkMs, store, scratch } = staged;
  for (const hash of staged.forgotten) yield { map: FORGOTTEN, key: Buffer.from(hash, 'hex'), value: Buffer.alloc(0) };

  const batch = new EventBatch(plan.fields.filter(({ name }) => plan.shuffledFields.includes(name)));
  const operator = operatorsOf(plan).find(({ name }) => name === staged.operator) as Operator;
  const never = (): never => assert.fail('The staging pipeline has left a row unwritten.');
  const flush: Flush = { watermarkMs, emission: 'all', emit: never, suppress: never, note: never, allowSplit: never };
  const bind = (state: TaskState<unknown>): readonly KeyedState[] => operator.bind(batch, state, code).states;
  const expire = (keyed: KeyedState, slot: number): void => {
    keyed.endGrace?.(slot, operator.timing.longestGraceMs ?? operator.timing.graceMs);
    keyed.flush(slot, flush);
  };
  const forgotten = new Set(staged.forgotten);
  for await (const [keyed, key, value] of settle(store, scratch, bind, expire)) {
    if (!isOfForgotten(forgotten, keyed, key)) yield { map: keyed.map.name, key, value };
  }
}

/** Yields at least one piece, since even an empty cargo replaces what a task has. */
export async function* packCargo(entries: AsyncIterable<CargoEntry> | CargoEntry[]): AsyncIterable<Buffer> {
  const writer = new ByteWriter();
  for await (const { map, key, value } of entries) {
    const start = writer.length;
    writer.int32(0).sizedText(map).sized(key).raw(value);
    writer.bytes.writeUInt32BE(writer.length - start - 4, start);
    if (writer.length < PIECE_BYTES) continue;
    let rest = writer.copy();
    for (; rest.length >= PIECE_BYTES; rest = rest.subarray(PIECE_BYTES)) yield rest.subarray(0, PIECE_BYTES);
    writer.reset().raw(rest);
  }
  yield writer.copy();
}

export async function* unpackCargo(pieces: AsyncIterable<Buffer>): AsyncGenerator<CargoEntry, undefined> {
  let bytes: Buffer = Buffer.alloc(0);
  for await (const piece of pieces) {
    bytes = Buffer.concat([bytes, piece]);
    while (bytes.length >= 4 && bytes.length >= 4 + bytes.readUInt32BE()) {
      const frame = new ByteReader(bytes, 4, 4 + bytes.readUInt32BE());
      yield { map: frame.sizedText(), key: frame.sized(), value: bytes.subarray(frame.position, frame.end) };
      bytes = bytes.subarray(frame.end);
    }
  }
}

export function keepCargo({ piece, base64 }: Cargo, state: TaskState<unknown>): void {
  const key = Buffer.alloc(4);
  key.writeUInt32BE(piece);
  state.overwrite(CARGO_MAP, key, Buffer.from(base64, 'base64'));
}

/** `hashes` are in hex, as a survey gives them. */
export function isOfForgotten(hashes: ReadonlySet<string>, keyed: KeyedState, key: Buffer): boolean {
  const visitor = hashes.size === 0 ? null : visitorOf(keyed, new ByteReader(key));
  return typeof visitor === 'string' && hashes.has(createHash('sha256').update(visitor, 'latin1').digest('hex'));
}
