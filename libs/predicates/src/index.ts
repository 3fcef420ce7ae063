export { withCanonicalPredicates } from './canonical';
export { compilePredicate, type RowTest } from './compile-predicate';
export { KEYWORDS, parseNamedPredicates, parsePredicate, type PredicateScope } from './parse-predicate';
export { isMapping, OPERATOR_NAMES } from './parse-test';
export {
  ALWAYS,
  fieldsFixedBy,
  fieldsOf,
  fold,
  NEVER,
  type Operand,
  type Predicate,
  type Subject,
  type Test,
} from './predicate';
export { type JsonPath, PredicateError } from './predicate-error';
export { simplify } from './simplify';
export { closestName, quote, suggest } from './spelling';
export { toEnglish } from './to-english';
export { toSql } from './to-sql';
