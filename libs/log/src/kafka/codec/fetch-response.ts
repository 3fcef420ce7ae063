// Fetch response, version 11, to a request for one partition. An array is an int32 count, -1 for null, and its items.
//
//   throttle ms (int32), error (int16), session (int32), [topic]
//   topic       name (int16 length, bytes), [partition]
//   partition   index (int32), error (int16), high watermark (int64), last stable offset (int64), log start (int64),
//               [producer id (int64), first offset (int64)], preferred replica (int32), records (int32 length, bytes)

import { ByteReader } from '@windrow/bytes';
import type { AbortedTransaction } from './committed';
import { readInt64 } from './layout';

export interface FetchResponse {
  /** Under this name kafkajs finds it, and holds back the connection's next request. */
  readonly clientSideThrottleTime: number;
  readonly errorCode: number;
  /** Missing if the whole request failed, or if a quota made the broker answer with nothing. */
  readonly partition?: {
    readonly endOffset: number;
    readonly stableOffset: number;
    readonly aborted: readonly AbortedTransaction[];
    readonly records: Buffer;
  };
}

export function decodeFetchResponse(bytes: Buffer): FetchResponse {
  const reader = new ByteReader(bytes);
  const int16 = (): number => bytes.readInt16BE(reader.skip(2));
  const int32 = (): number => bytes.readInt32BE(reader.skip(4));
  const int64 = (): number => readInt64(bytes, reader.skip(8));

  const empty = { clientSideThrottleTime: int32(), errorCode: int16() };
  reader.skip(4);
  if (int32() < 1) return empty;
  reader.skip(int16());
  if (int32() < 1) return empty;

  reader.skip(4);
  const errorCode = int16();
  const endOffset = int64();
  const stableOffset = int64();
  reader.skip(8);
  const aborted: AbortedTransaction[] = [];
  for (let left = int32(); left > 0; left--) {
    aborted.push({ producerId: bytes.readBigInt64BE(reader.skip(8)), firstOffset: int64() });
  }
  reader.skip(4);
  const records = bytes.subarray(reader.skip(Math.max(0, int32())), reader.position);
  return { ...empty, errorCode, partition: { endOffset, stableOffset, aborted, records } };
}
