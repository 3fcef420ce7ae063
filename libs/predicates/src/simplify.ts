import { EventBatch, type Exact, type FieldType, fromJson, type JsonValue, NumberColumn } from '@windrow/events';
import { compilePredicate } from './compile-predicate';
import { ALWAYS, fold, NEVER, type Predicate } from './predicate';

/**
 * What is left to ask once some fields are known. On a row that has those values (in the form that `toJson` gives, or
 * null) it answers as the original does, without reading them. If they settle it, it is `ALWAYS` or `NEVER` itself.
 */
export function simplify(predicate: Predicate, known: Readonly<Record<string, JsonValue>>): Predicate {
  // The stream's own test decides, so there is no second set of rules to keep in step with it.
  const rows = new Map<string, EventBatch>();
  return fold<Predicate>(predicate, {
    test: (test) => {
      const { field, key, type } = test.subject;
      if (!Object.hasOwn(known, field)) return test;
      const row = rows.get(field) ?? rowWith(field, key === undefined ? type : 'map', known[field]);
      rows.set(field, row);
      return compilePredicate(test, row)(0) ? ALWAYS : NEVER;
    },
    and: (operands) => joined('and', operands, ALWAYS, NEVER),
    or: (operands) => joined('or', operands, NEVER, ALWAYS),
    not: (operand) => {
      if (operand === ALWAYS || operand === NEVER) return operand === ALWAYS ? NEVER : ALWAYS;
      return operand.kind === 'not' ? operand.operand : { kind: 'not', operand };
    },
  });
}

function joined(kind: 'and' | 'or', operands: Predicate[], neutral: Predicate, decisive: Predicate): Predicate {
  if (operands.includes(decisive)) return decisive;
  const left = operands.flatMap((operand) => (operand.kind === kind ? operand.operands : [operand]));
  return left.length > 1 ? { kind, operands: left } : (left[0] ?? neutral);
}

function rowWith(name: string, type: FieldType, json: JsonValue): EventBatch {
  const batch = new EventBatch([{ name, type }]);
  const [column, value] = [batch.column(name), fromJson(type, json)];
  if (column instanceof NumberColumn) column.set(0, value as Exact | null);
  else column.ends[0] = batch.text.raw(Buffer.from((value as string | null) ?? '', 'latin1')).length;
  return batch;
}
