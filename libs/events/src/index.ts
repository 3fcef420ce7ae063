export { type DerivationName, DERIVATIONS } from './derive/derivations';
export * from './event-batch';
export { EventDecoder, MAX_EVENT_BYTES, MAX_FIELDS_BYTES } from './event-decoder';
export { parseLiteral } from './literals';
export { Refusal } from './refusal';
export type { FieldSpec, InputSpec } from './specs';
export { parseTimeMs, readTimeMs } from './times';
export * from './values';
