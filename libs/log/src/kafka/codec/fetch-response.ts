// Fetch response, version 11, to a request for one partition.
//
//   throttle ms (int32), error (int16), session (int32), [topic]
//   topic       name (int16 length, bytes), [partition]
//   partition   index (int32), error (int16), high watermark (int64), last stable offset (int64), log start (int64),
//               [producer id (int64), first offset (int64)], preferred replica (int32), records (int32 length, bytes)

import type { AbortedTransaction } from './committed';
import { FieldReader } from './fields';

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
  const fields = new FieldReader(bytes, 'classic');
  const empty = { clientSideThrottleTime: fields.int32(), errorCode: fields.int16() };
  fields.int32();
  if (fields.int32() < 1) return empty;
  fields.text();
  if (fields.int32() < 1) return empty;

  fields.int32();
  const [errorCode, endOffset, stableOffset] = [fields.int16(), fields.int64(), fields.int64()];
  fields.int64();
  const aborted = fields.array(() => ({ producerId: fields.bytes(8).readBigInt64BE(), firstOffset: fields.int64() }));
  fields.int32();
  return {
    ...empty,
    errorCode,
    partition: { endOffset, stableOffset, aborted, records: fields.bytes(fields.int32()) },
  };
}
