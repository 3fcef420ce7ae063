// The filters that a page writes by itself, beside the one that its reader has built.
import type { Cell } from '../api/answers';
import { type Part, readFilter, type Rule, writeFilter } from './filter-tree';

/** Whether the filter holds the field to this value. */
export function isHeldTo(where: string | undefined, field: string, value: Cell): boolean {
  const wanted = ruleOf(field, value);
  return conditionsOf(where).some(
    (part) => holds(part, field) && part.test === wanted.test && part.value === wanted.value,
  );
}

/** The filter with the field held to this value in place of any other, or let go if it was held to this one. */
export function toggled(where: string | undefined, field: string, value: Cell): string | undefined {
  const others = conditionsOf(where).filter((part) => !holds(part, field));
  const parts = isHeldTo(where, field, value) ? others : [...others, ruleOf(field, value)];
  return writeFilter({ kind: 'and', not: false, parts });
}

/** The reader's filter is passed on as it is written, so that a fault in it is still reported. */
export function narrowed(where: string | undefined, field: string, values: readonly Cell[]): string {
  // In order, so that the question stays the same while a ranking changes.
  const parts = values.map((value) => ruleOf(field, value)).sort((a, b) => (a.value < b.value ? -1 : 1));
  const among = writeFilter({ kind: 'or', not: false, parts }) ?? '{"or":[]}';
  return where === undefined ? among : `{"and":[${where},${among}]}`;
}

function conditionsOf(where: string | undefined): readonly Part[] {
  const group = readFilter(where);
  return group.kind === 'and' && !group.not ? group.parts : [group];
}

function ruleOf(subject: string, value: Cell): Rule {
  return value === null
    ? { kind: 'rule', not: true, subject, test: 'exists', value: '' }
    : { kind: 'rule', not: false, subject, test: 'is', value: String(value) };
}

function holds(part: Part, field: string): part is Rule {
  return part.kind === 'rule' && part.subject === field && part.test === (part.not ? 'exists' : 'is');
}
