export { compilePredicate, type RowTest } from './compile-predicate';
export { KEYWORDS, parseNamedPredicates, parsePredicate, type PredicateScope } from './parse-predicate';
export { isMapping } from './parse-test';
export { fieldsOf, fold, type Interpreter, type Operand, type Predicate, type Subject, type Test } from './predicate';
export { type JsonPath, PredicateError } from './predicate-error';
export { closestName, quote, suggest } from './spelling';
export { type SqlContext, toSql } from './to-sql';
