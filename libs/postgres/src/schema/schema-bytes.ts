import type { Postgres } from '../connection/postgres';

/** What a schema's tables take, with their indexes. It reads no row, and gives up rather than queue behind a lock. */
export function schemaBytes(postgres: Postgres, schema: string): Promise<number> {
  return postgres.transaction("begin read only; set local lock_timeout = '100ms'", async (query) => {
    const [{ bytes }] = await query<{ bytes: number }>(
      `select coalesce(sum(pg_total_relation_size(class.oid)), 0)::float8 as bytes
       from pg_class as class join pg_namespace on pg_namespace.oid = relnamespace
       where nspname = $1 and relkind = 'r'`,
      [schema],
    );
    return bytes;
  });
}
