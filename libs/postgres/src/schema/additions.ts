import { contentsOf, operatorsOf, relationsOf } from '@windrow/operators';
import { type Plan, type Relation, withSketches } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import type { Query } from '../connection/postgres';
import { quoted, relation } from '../names';
import { findOccupants, type Occupant, tooManyColumns } from './catalog';
import { addColumnsSql, commentsSql, createTableSql } from './create-table';
import { keepDerivedColumns } from './derived-columns';
import { readPlans } from './read-definitions';
import { createSketchFunctions } from './sketch-functions';
import { LIMIT_LOCK_WAIT } from './table-locks';

/** What a plan needs that its schema lacks. None of it takes longer for a table that has more rows. */
export class Additions {
  private constructor(
    private readonly plan: Plan,
    /** Only tables made by these plans count as existing. Someone else's table of the same name is an error. */
    private readonly earlier: readonly Plan[],
    private readonly occupants: ReadonlyMap<string, Occupant>,
  ) {}

  static async find(query: Query, plan: Plan, earlier: readonly Plan[]): Promise<Additions> {
    return new Additions(plan, earlier, await findOccupants(query, plan.name, namesOf(plan)));
  }

  /** The tables that get new columns, and so need an exclusive lock. */
  get alteredTables(): string[] {
    return [...this.missingColumns().keys()].map((name) => relation(this.plan.name, name));
  }

  /** Throws if something cannot be added. With `current`, also if a column that is new since that plan exists. */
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

  /** Call this in a transaction that holds the schema's lock, and has the schema as its search path. */
  async make(query: Query): Promise<void> {
    const { name: schema } = this.plan;
    const missing = this.missingColumns();
    await query(LIMIT_LOCK_WAIT);
    // Lock the tables in one statement, in the order in which sinks write them, to avoid a deadlock.
    if (missing.size > 0) await query(`lock table ${this.alteredTables.map((it) => `only ${it}`).join(', ')}`);
    for (const { relations, views = [], schemaSql, additionsSql } of operatorsOf(this.plan)) {
      if (schemaSql !== undefined && !this.isMade(relations[0].name)) await query(schemaSql);
      if (additionsSql !== undefined) await query(additionsSql);
      if (relations.some(({ sketches }) => sketches)) await createSketchFunctions(query, schema);
      for (const table of relations.flatMap(withSketches)) {
        if (schemaSql === undefined && !this.isMade(table.name)) {
          await moveIndexAside(query, schema, table.name);
          await query(createTableSql(schema, table));
        }
        await this.addMissingColumns(query, table);
        await query(commentsSql('table', schema, table));
      }
      for (const view of views) await query(commentsSql('view', schema, view));
    }
  }

  /** A sink of 0.1.0 that wakes after an upgrade may store a revision, and leave out the tables that it does not know. */
  async makeOverlooked(query: Query): Promise<void> {
    for (const { relations, additionsSql } of operatorsOf(this.plan)) {
      const missing = relations.filter(({ name }) => !this.occupants.has(name));
      if (additionsSql === undefined || missing.length === 0) continue;
      await query(additionsSql);
      for (const table of missing) await query(commentsSql('table', this.plan.name, table));
    }
  }

  /** Reads the catalog again, since an operator's own SQL cannot know the columns that the pipeline file adds. */
  private async addMissingColumns(query: Query, table: Relation): Promise<void> {
    const { name: schema } = this.plan;
    const missing = missingFrom((await findOccupants(query, schema, [table.name])).get(table.name), table);
    if (missing.length === 0) return;
    await query(addColumnsSql(schema, table, missing));
    await keepDerivedColumns(query, schema, table.name, [...(await readPlans(query, schema)), this.plan]);
  }

  private isOwn(table: string | null): boolean {
    return this.earlier.some((plan) =>
      [...namesOf(plan), ...(plan.leftovers ?? []).map((it) => it.table)].includes(table ?? ''),
    );
  }

  /** Someone else may have reused a dropped name. A windowed table counts as Windrow's only if it is partitioned. */
  private isMade(name: string): boolean {
    const occupant = this.occupants.get(name);
    const isWindowed = relationsOf(this.plan)
      .flatMap(withSketches)
      .some((table) => table.name === name && table.windowed);
    return occupant !== undefined && this.isOwn(name) && (occupant.isPartitioned || !isWindowed);
  }

  private missingColumns(): Map<string, string[]> {
    const inWriteOrder = relationsOf(this.plan).sort((a, b) => Number(!b.increments) - Number(!a.increments));
    return new Map(
      inWriteOrder.flatMap(withSketches).flatMap((table) => {
        const missing = this.isMade(table.name) ? missingFrom(this.occupants.get(table.name), table) : [];
        return missing.length > 0 ? [[table.name, missing] as const] : [];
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
  return operatorsOf(plan).flatMap(({ relations, views = [] }) =>
    [...relations.flatMap(withSketches), ...views].map(({ name }) => name),
  );
}

function missingFrom(occupant: Occupant | undefined, { values, shown }: Relation): string[] {
  const wanted = new Set([...shown, ...values].map(({ name }) => name));
  return occupant ? [...wanted].filter((column) => !occupant.columns.includes(column)) : [];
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
