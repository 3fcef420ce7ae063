import { parseLiteral } from '@windrow/events';
import { type Caller, Problem } from '@windrow/http';
import { relationsOf } from '@windrow/operators';
import type { Plan, Relation, TypedName } from '@windrow/plan';
import type { Selection } from '@windrow/postgres';
import { ALWAYS, NEVER, type Operand, type Predicate, quote, simplify, suggest, toEnglish } from '@windrow/predicates';
import { parseWhere, scopeOf } from './parameters';

const ACCOUNT = 'account_id';

/** What a request asks for, within what its caller may see. Every read of a table starts from one of these. */
export interface Question {
  readonly relation: Relation;
  readonly selection: Selection;
  /** For the answer: how the request's `where` was understood. */
  readonly echo: { readonly where?: string };
}

export function tablesFor({ accounts }: Caller, plan: Plan): Relation[] {
  return relationsOf(plan)
    .filter(({ servedFields }) => servedFields !== undefined)
    .filter(({ keys }) => accounts === undefined || keys.some(({ name }) => name === ACCOUNT));
}

export function questionOf(
  caller: Caller,
  plan: Plan,
  name: string,
  query: { readonly from?: number; readonly to?: number; readonly where?: string },
): Question {
  const relation = findTable(caller, plan, name);
  const fields = relation.shown.filter(({ type }) => type !== 'time') as TypedName[];
  const asked = parseWhere(query.where, scopeOf(plan, fields, relation.servedFields ?? []));
  const where = caller.accounts === undefined ? asked : withinAccounts(asked ?? ALWAYS, caller.accounts, fields);
  return {
    relation,
    selection: { schema: plan.name, table: relation, fromMs: query.from, toMs: query.to, where },
    echo: { where: asked && toEnglish(asked) },
  };
}

function findTable(caller: Caller, plan: Plan, name: string): Relation {
  const tables = tablesFor(caller, plan);
  const table = tables.find((it) => it.name === name);
  if (table !== undefined) return table;
  if (relationsOf(plan).some((hidden) => hidden.name === name && hidden.servedFields)) {
    throw new Problem(403, `This key is limited to some accounts, and ${name} is not grouped by ${ACCOUNT}.`);
  }
  const names = tables.map((it) => it.name);
  throw new Problem(404, `There is no table ${quote(name)}. ${suggest(name, names)}`);
}

/** Postgres is not asked about an account that `where` rules out, nor anything that the only one left settles. */
function withinAccounts(where: Predicate, accounts: readonly string[], fields: readonly TypedName[]): Predicate {
  const { type } = fields.find(({ name }) => name === ACCOUNT) as TypedName;
  const subject = { field: ACCOUNT, type };
  // If accounts are numbers, a key for `007` or `acme` is a key for none of them.
  const values = accounts.flatMap((account) => {
    const value = parseLiteral(type, account);
    return typeof value !== 'object' && String(value) === account ? [value as Operand] : [];
  });
  const open = values.filter((value) => simplify(where, { [ACCOUNT]: value }) !== NEVER);
  if (open.length === 0) return NEVER;
  const rest = open.length === 1 ? simplify(where, { [ACCOUNT]: open[0] }) : where;
  return { kind: 'and', operands: [{ kind: 'anyOf', subject, values: open }, rest] };
}
