import type { JsonRow } from '@windrow/aggregates';
import { fromJson } from '@windrow/events';
import type { Relation, WindowedRelation } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames, relation } from '../names';
import { sqlCellsOf, sqlTypeOf } from '../sql-types';
import { inPortions, unnest } from './unnest';
import { updateListSql } from './update-list';

/** Upserts rows into a table and its `sketches`. The table's estimates are worked out from what the sketches then are. */
export async function writeSketchedRows(
  query: Query,
  schema: string,
  table: Relation,
  sketches: WindowedRelation,
  upserts: readonly JsonRow[],
): Promise<void> {
  const { keys } = table;
  const { columns: sketched, cells } = sketches.windowed.shape;
  const plain = [...keys, ...table.values.filter(({ name }) => !sketches.values.some((it) => it.name === name))];
  const casts = sketches.values.map((column) => `${quoted(column.name)}::${sqlTypeOf(column)}`);
  const updates = sketched.map(({ spec, kind }, index) => {
    const [stored, added] = ['stored.', 'excluded.'].map((row) => sqlCellsOf([sketches.values[index]], row));
    return `${quoted(spec.name)} = ${table.increments ? kind.sql.merge(stored, added, quoted(schema))[0] : added[0].value}`;
  });
  const estimates = sketched.map(({ spec, kind }) => {
    return `${kind.derived?.sql([quoted(spec.name)], quoted(schema))} as ${quoted(spec.name)}`;
  });

  for (const rows of inPortions([...plain, ...cells], inLockOrder(table, upserts))) {
    const [batch, arrays] = unnest(plain, rows);
    const sketchRows = rows.map((row) => sketchRowOf(sketches, row));
    const [sketchBatch, sketchArrays] = unnest([...keys, ...sketches.values], sketchRows, arrays.length);
    const written = quotedNames([...plain, ...sketches.values]);
    // Each row has its match. The join is a full one only because Postgres never makes a nested loop of that.
    await query(
      `with estimates as (
         insert into ${relation(schema, sketches.name)} as stored (${quotedNames([...keys, ...sketches.values])})
         select ${quotedNames(keys)}, ${casts.join(', ')} from ${sketchBatch}
         on conflict (${quotedNames(keys)}) do update set ${updates.join(', ')}
         returning ${quotedNames(keys)}, ${estimates.join(', ')}
       )
       insert into ${relation(schema, table.name)} as stored (${written})
       select ${written} from ${batch} full join estimates using (${quotedNames(keys)})
       on conflict (${quotedNames(keys)}) do update set ${updateListSql(schema, table)}`,
      [...arrays, ...sketchArrays],
    );
  }
}

/**
 * Sinks that share rows must lock them in one order, or they deadlock. A row's sketches are locked before the row, and
 * are so large that a batch often takes several statements. So the rows are sorted here, and not by each statement.
 */
function inLockOrder({ keys, increments }: Relation, rows: readonly JsonRow[]): readonly JsonRow[] {
  if (increments === undefined) return rows;
  const keyed = rows.map((row) => ({ row, key: keys.map(({ name }) => row[name]).join('\0') }));
  return keyed.sort((one, other) => (one.key < other.key ? -1 : 1)).map(({ row }) => row);
}

/** A change's key and sketches, as the companion names them and Postgres reads them. */
function sketchRowOf({ keys, windowed }: WindowedRelation, row: JsonRow): JsonRow {
  const sketchRow: JsonRow = {};
  for (const { name } of keys) sketchRow[name] = row[name];
  for (const { spec, kind, cells } of windowed.shape.columns) {
    const encoded = fromJson(cells[0].type, row[cells[0].name] ?? null) as string | null;
    sketchRow[spec.name] = encoded && (kind.sketch?.format.decode(encoded).toSql() ?? null);
  }
  return sketchRow;
}
