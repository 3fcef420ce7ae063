import { ByteWriter, hashBytes } from '@windrow/bytes';
import { type EventBatch, type Exact, fromJson, type NumberColumn, type TextColumn } from '@windrow/events';
import { ALWAYS, type Comparison, fold, type Operand, type Predicate, type Test } from './predicate';
import { wordPattern } from './words';

export type RowTest = (row: number) => boolean;
type TextTest = (bytes: Buffer, start: number, end: number) => boolean;

/** Up to this many values, trying each is quicker than hashing the text. */
const SHORT_LIST = 8;

const COMPARISONS: Record<Comparison, (a: Exact, b: Exact) => boolean> = {
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
};

/** The stream's meaning of a predicate: a test of the batch's rows. It stays valid as the batch is refilled. */
export function compilePredicate(predicate: Predicate | undefined, batch: EventBatch): RowTest {
  return fold<RowTest>(predicate ?? ALWAYS, {
    test: (test) => compileTest(test, batch),
    and: (operands) => (row) => {
      for (const holds of operands) if (!holds(row)) return false;
      return true;
    },
    or: (operands) => (row) => {
      for (const holds of operands) if (holds(row)) return true;
      return false;
    },
    not: (holds) => (row) => !holds(row),
  });
}

function compileTest(test: Test, batch: EventBatch): RowTest {
  const { field, key, type } = test.subject;
  const column = batch.column(field);
  if (key !== undefined) return testMember(column as TextColumn, key, compileTextTest(test));
  if (test.kind === 'exists') return (row) => !column.isNull(row);
  if (type !== 'text') return testNumber(column as NumberColumn, test);

  const { text, starts, ends } = column as TextColumn;
  const holds = compileTextTest(test);
  return (row) => starts[row] !== ends[row] && holds(text.bytes, starts[row], ends[row]);
}

function testNumber(column: NumberColumn, test: Test): RowTest {
  const { type } = test.subject;
  if (test.kind === 'anyOf') {
    const values = new Set(test.values.map((value) => fromJson(type, value)));
    return (row) => values.has(column.get(row));
  }
  const { kind, value } = test as Extract<Test, { kind: Comparison }>;
  const compare = COMPARISONS[kind];
  const bound = fromJson(type, value) as Exact;
  return (row) => !column.isNull(row) && compare(column.get(row) as Exact, bound);
}

function testMember(column: TextColumn, key: string, holds: TextTest): RowTest {
  const byteKey = fromJson('text', key) as string;
  return (row) => {
    if (column.isNull(row)) return false;
    const members = JSON.parse(column.get(row) as string) as Record<string, string>;
    if (!Object.hasOwn(members, byteKey)) return false;
    const bytes = Buffer.from(members[byteKey], 'latin1');
    return holds(bytes, 0, bytes.length);
  };
}

function compileTextTest(test: Test): TextTest {
  switch (test.kind) {
    case 'exists':
      return () => true;
    case 'anyOf':
      return isAnyOf(test.values.map(bytesOf));
    case 'startsWith': {
      const prefix = bytesOf(test.value);
      return (bytes, start, end) => end - start >= prefix.length && occursAt(prefix, bytes, start);
    }
    case 'contains': {
      const part = bytesOf(test.value);
      return (bytes, start, end) => {
        for (let at = start; at + part.length <= end; at++) if (occursAt(part, bytes, at)) return true;
        return false;
      };
    }
    case 'words': {
      const patterns = test.words.map((word) => new RegExp(wordPattern(word), 'u'));
      return (bytes, start, end) => {
        const text = bytes.toString('utf8', start, end);
        return patterns.every((pattern) => pattern.test(text));
      };
    }
    default: {
      const compare = COMPARISONS[test.kind];
      const bound = bytesOf(test.value);
      return (bytes, start, end) => compare(bytes.compare(bound, 0, bound.length, start, end), 0);
    }
  }
}

function isAnyOf(values: readonly Buffer[]): TextTest {
  if (values.length <= SHORT_LIST) return (bytes, start, end) => includes(values, bytes, start, end);
  const byHash = new Map<number, Buffer[]>();
  const scratch = new ByteWriter();
  const hashOf = (bytes: Buffer, start: number, end: number): number =>
    hashBytes(scratch.reset().raw(bytes, start, end), 0, end - start);
  for (const value of values) {
    const hash = hashOf(value, 0, value.length);
    byHash.set(hash, [...(byHash.get(hash) ?? []), value]);
  }
  return (bytes, start, end) => {
    const candidates = byHash.get(hashOf(bytes, start, end));
    return candidates !== undefined && includes(candidates, bytes, start, end);
  };
}

function includes(values: readonly Buffer[], bytes: Buffer, start: number, end: number): boolean {
  for (let index = 0; index < values.length; index++) {
    if (values[index].length === end - start && occursAt(values[index], bytes, start)) return true;
  }
  return false;
}

function occursAt(part: Buffer, bytes: Buffer, start: number): boolean {
  for (let index = 0; index < part.length; index++) if (part[index] !== bytes[start + index]) return false;
  return true;
}

function bytesOf(operand: Operand): Buffer {
  return Buffer.from(operand as string);
}
