import type { ByteWriter } from '@windrow/bytes';

export interface Schema {
  /** `AVRO`, `PROTOBUF` or `JSON`. */
  readonly format: string;
  readonly text: string;
  /** All that it refers to, directly or not: each once, and after those that it refers to itself. */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

/** The registry's own word that it has no such schema. */
export class Missing {
  constructor(readonly what: string) {}
}

/**
 * Appends a payload as JSON. It throws if the payload does not fit the schema. Protobuf's message indexes start the
 * payload, unless they came in a header and are given as `indexes`.
 */
export type Transcoder = (bytes: Buffer, start: number, end: number, json: ByteWriter, indexes?: Buffer) => void;

/** Of records within records, which a recursive schema leaves open. */
export const MAX_DEPTH = 64;
