import { relationsOf } from '@windrow/engine';
import { contentsOf, type Plan } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { addCampaignTables } from './campaigns/create-campaigns';
import { findOccupants, type Occupant, tooManyColumns } from './catalog';
import { addColumnsSql, createTableSql, describeTableSql } from './create-table';
import { keepMeans } from './means';
import { quoted, relation } from './names';
import type { Query } from './postgres';
import { LIMIT_LOCK_WAIT } from './table-locks';

const CAMPAIGN_VIEWS = ['campaign_hits', 'campaign_counters'];

/** What a plan needs that its schema lacks. None of it takes longer for a table that has more rows. */
export class Additions {
  private constructor(
    private readonly plan: Plan,
    /** Only what one of these has made counts as there. Someone else's table of the same name must be an error. */
    private readonly earlier: readonly Plan[],
    private readonly occupants: ReadonlyMap<string, Occupant>,
  ) {}

  static async find(query: Query, plan: Plan, earlier: readonly Plan[]): Promise<Additions> {
    return new Additions(plan, earlier, await findOccupants(query, plan.name, namesOf(plan)));
  }

  /** The tables that get columns, for which nobody else may be using them. */
  get alteredTables(): string[] {
    return [...this.missingColumns().keys()].map((name) => relation(this.plan.name, name));
  }

  /** Rejects what cannot be added. With `current`, also a column that is new since that plan, and yet exists. */
  expectRoom(current?: Plan): void {
    const reasons = [...this.takenNames(), ...(current ? this.takenColumns(current) : [])];
    for (const [name, columns] of this.missingColumns()) {
      const reason = tooManyColumns(name, this.occupants.get(name) as Occupant, columns.length);
      if (reason !== undefined) reasons.push(reason);
    }
    if (reasons.length === 0) return;
    throw new OperatorError(
      `Postgres cannot take the tables of ${this.plan.name}, so nothing was changed there:\n  ${reasons.join('\n  ')}`,
    );
  }

  /** Inside a transaction that has the schema's lock, and the schema as its search path. */
  async make(query: Query): Promise<void> {
    const { name: schema, tables, campaigns } = this.plan;
    const missing = this.missingColumns();
    await query(LIMIT_LOCK_WAIT);
    // In one statement, and in the order in which sinks write, so that the wait for each does not end in a deadlock.
    if (missing.size > 0) await query(`lock table ${this.alteredTables.map((it) => `only ${it}`).join(', ')}`);
    for (const table of tables) {
      const columns = missing.get(table.name);
      if (!this.isMade(table.name)) {
        await moveIndexAside(query, schema, table.name);
        await query(createTableSql(schema, table));
      } else if (columns !== undefined) {
        await query(addColumnsSql(schema, table, columns));
        await keepMeans(query, schema, table.name);
      }
      await query(describeTableSql(schema, table));
    }
    const visitors = this.isMade('campaign_visitors') ? this.occupants.get('campaign_visitors') : undefined;
    if (campaigns) await addCampaignTables(query, campaigns, visitors?.columns);
  }

  private isOwn(table: string | null): boolean {
    return this.earlier.some((plan) =>
      [...namesOf(plan), ...(plan.leftovers ?? []).map((it) => it.table)].includes(table ?? ''),
    );
  }

  /** A name that was dropped may have gone to someone else since. Windowed tables at least are partitioned. */
  private isMade(name: string): boolean {
    const occupant = this.occupants.get(name);
    const isWindowed = this.plan.tables.some((table) => table.name === name);
    return occupant !== undefined && this.isOwn(name) && (occupant.isPartitioned || !isWindowed);
  }

  private missingColumns(): Map<string, string[]> {
    const inWriteOrder = relationsOf(this.plan).sort((a, b) => Number(!b.increments) - Number(!a.increments));
    return new Map(
      inWriteOrder.flatMap(({ name, values, shown }) => {
        const existing = this.isMade(name) ? this.occupants.get(name)?.columns : undefined;
        const wanted = new Set([...values, ...shown].map((column) => column.name));
        const missing = [...wanted].filter((column) => existing && !existing.includes(column));
        return missing.length > 0 ? [[name, missing] as const] : [];
      }),
    );
  }

  private *takenNames(): Iterable<string> {
    for (const [name, { kind, indexedTable }] of this.occupants) {
      if (this.isMade(name) || this.isOwn(indexedTable)) continue;
      yield `${name}: the name is taken by the ${kind} ${relation(this.plan.name, name)}. Rename or drop that.`;
    }
  }

  private *takenColumns(current: Plan): Iterable<string> {
    const known = contentsOf(current);
    for (const { table, column } of contentsOf(this.plan)) {
      if (column === undefined || known.some((it) => it.table === table && it.column === column)) continue;
      if (this.isMade(table) && this.occupants.get(table)?.columns.includes(column))
        yield `${table}.${column}: the table has a column of that name already. Rename or drop that.`;
    }
  }
}

function namesOf(plan: Plan): string[] {
  return [...relationsOf(plan).map(({ name }) => name), ...(plan.campaigns ? CAMPAIGN_VIEWS : [])];
}

/** Postgres names a table's indexes itself, and may have chosen one, such as `pages_pkey`, that a table is to have. */
async function moveIndexAside(query: Query, schema: string, name: string): Promise<void> {
  const indexes = await query<{ id: number }>(
    'select indexrelid as id from pg_index where indexrelid = to_regclass($1)',
    [relation(schema, name)],
  );
  for (const { id } of indexes)
    await query(`alter index ${relation(schema, name)} rename to ${quoted(`_index_${id}`)}`);
}
