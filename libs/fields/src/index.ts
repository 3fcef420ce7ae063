export {
  type Expression,
  formatExpression,
  isWhole,
  MAX_EXPRESSION_CHARACTERS,
  operandsOf,
  parseExpression,
} from './compute/expression';
export { type DerivationName, DERIVATIONS } from './derive/derivations';
export { hostOf } from './derive/urls';
export { listFieldName, MAX_ELEMENTS } from './element-lists';
export { EventDecoder, TIME_ZONE_HEADER } from './event-decoder';
export type { RecordContext } from './finders';
export { MAX_EVENT_BYTES, MAX_FIELDS_BYTES } from './limits';
export type { FileLookup, LookupField, LookupSpec, LookupTable, LookupTables, TopicLookup } from './lookups';
export { leadingKeysOf, parsePath, splitAtEach } from './paths';
export { highestGroupIn, MAX_PATTERN_CHARACTERS, parsePattern } from './patterns';
export {
  allInputsOf,
  EVENT_TIME,
  inputsOf,
  isReference,
  isSimplyDerived,
  needsLookup,
  orderOf,
  timeFieldOf,
} from './references';
export {
  describeSource,
  type FieldSpec,
  type InputSpec,
  isPlain,
  isTransformed,
  type Source,
  sourcesOf,
} from './specs';
