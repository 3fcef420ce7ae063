import { OperatorError } from '@windrow/runtime';
import type { Query } from '../connection/postgres';

const MAX_COLUMNS = 1600;

/** What has a name in a schema. Tables, views, indexes, sequences and types all share one set of names. */
export interface Occupant {
  /** As Postgres describes it, such as `view` or `index`. */
  readonly kind: string;
  readonly isPartitioned: boolean;
  readonly columns: readonly string[];
  /** This counts dropped columns too. */
  readonly columnsEver: number;
  /** The table, if this is its primary key, or an index shaped and named like those of windowed tables. */
  readonly indexedTable: string | null;
}

export async function findOccupants(
  query: Query,
  schema: string,
  names: readonly string[],
): Promise<Map<string, Occupant>> {
  const rows = await query<Occupant & { name: string }>(
    `select relname as name, (pg_identify_object('pg_class'::regclass, class.oid, 0)).type as kind,
            relkind = 'p' as "isPartitioned", relnatts as "columnsEver",
            array(select attname::text from pg_attribute
                  where attrelid = class.oid and attnum > 0 and not attisdropped) as columns,
            (select indexed.relname from pg_index join pg_class as indexed on indexed.oid = indrelid
             where indexrelid = class.oid and (indisprimary or class.relname ~ '_idx[0-9]*$'
               and pg_get_indexdef(indexrelid, indnatts, false) = quote_ident('window_start'))) as "indexedTable"
     from pg_class as class join pg_namespace on pg_namespace.oid = relnamespace
     where nspname = $1 and relname = any($2)
     union all
     select typname, 'type', false, 0, '{}', null
     from pg_type join pg_namespace on pg_namespace.oid = typnamespace
     where nspname = $1 and typname = any($2) and typrelid = 0`,
    [schema, names],
  );
  return new Map(rows.map(({ name, ...occupant }) => [name, occupant]));
}

export function tooManyColumns(table: string, { columnsEver }: Occupant, added: number): string | undefined {
  if (columnsEver + added <= MAX_COLUMNS) return undefined;
  return (
    `${table}: Postgres allows a table ${MAX_COLUMNS} columns, dropped ones and helpers included, and this would make ` +
    `${columnsEver + added}. Keep it as it is, and add a table of another name for the new columns.`
  );
}

/** SQL_ASCII converts nothing, and so gives back whatever text it was given. Any other encoding lacks characters. */
export async function expectEncoding(query: Query): Promise<void> {
  const [{ name, encoding }] = await query<{ name: string; encoding: string }>(
    "select current_database() as name, current_setting('server_encoding') as encoding",
  );
  if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return;
  throw new OperatorError(
    `The database ${name} is encoded as ${encoding}, which cannot hold all that events may say. Windrow needs UTF8: ` +
      "make a database with `create database NAME encoding 'UTF8' template template0`, and move any tables there with pg_dump.",
  );
}
