import { type Relation, relationsOf } from '@windrow/engine';
import { parseLiteral } from '@windrow/events';
import { type Caller, Problem } from '@windrow/http';
import type { Plan, TablePlan, TypedName } from '@windrow/pipeline';
import type { Selection } from '@windrow/postgres';
import { ALWAYS, NEVER, type Operand, type Predicate, quote, simplify, suggest, toEnglish } from '@windrow/predicates';
import { parseWhere, scopeOf } from './parameters';

const CAMPAIGN_TABLES = ['campaign_visitors', 'campaign_visitor_goals'];
const ACCOUNT = 'account_id';

export interface ServedTable {
  readonly relation: Relation;
  /** Absent for the tables of campaigns, which have no windows. */
  readonly windowed?: TablePlan;
}

/** What a request asks for, within what its caller may see. Every read of a table starts from one of these. */
export interface Question extends ServedTable {
  readonly selection: Selection;
  /** For the answer: how the request's `where` was understood. */
  readonly echo: { readonly where?: string };
}

export function tablesFor({ accounts }: Caller, plan: Plan): ServedTable[] {
  return relationsOf(plan)
    .map((relation) => ({ relation, windowed: plan.tables.find(({ name }) => name === relation.name) }))
    .filter(({ relation, windowed }) => windowed !== undefined || CAMPAIGN_TABLES.includes(relation.name))
    .filter(({ relation }) => accounts === undefined || relation.keys.some(({ name }) => name === ACCOUNT));
}

export function questionOf(
  caller: Caller,
  plan: Plan,
  name: string,
  query: { readonly from?: number; readonly to?: number; readonly where?: string },
): Question {
  const table = findTable(caller, plan, name);
  const { relation, windowed } = table;
  const fields = relation.shown.filter(({ type }) => type !== 'time') as TypedName[];
  const eventFields = windowed?.groupBy ?? [...relation.keys, ...(name === 'campaign_visitors' ? relation.values : [])];
  const asked = parseWhere(query.where, scopeOf(plan, fields, eventFields));
  const where = caller.accounts === undefined ? asked : withinAccounts(asked ?? ALWAYS, caller.accounts, fields);
  return {
    ...table,
    selection: { schema: plan.name, table: relation, fromMs: query.from, toMs: query.to, where },
    echo: { where: asked && toEnglish(asked) },
  };
}

function findTable(caller: Caller, plan: Plan, name: string): ServedTable {
  const tables = tablesFor(caller, plan);
  const table = tables.find(({ relation }) => relation.name === name);
  if (table !== undefined) return table;
  if (plan.tables.some((hidden) => hidden.name === name)) {
    throw new Problem(403, `This key is limited to some accounts, and ${name} is not grouped by ${ACCOUNT}.`);
  }
  const names = tables.map(({ relation }) => relation.name);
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
