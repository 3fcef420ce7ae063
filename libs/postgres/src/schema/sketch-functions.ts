import type { Query } from '../connection/postgres';
import { relation } from '../names';
import functions from './sketches.sql';

/** The first is private, and so shows that all of them are Windrow's. The aggregate goes with the functions that it uses. */
const SIGNATURES = [
  ['_histogram_merge', 'bigint[], bigint[]'],
  ['_histogram_gather', 'bigint[], bigint[]'],
  ['_histogram_pack', 'bigint[]'],
  ['percentile', 'bigint[], float8'],
  ['distinct_count', 'bit'],
];

/** Call this in a transaction that holds the schema's lock, and has the schema as its search path. */
export async function createSketchFunctions(query: Query, schema: string): Promise<void> {
  if (!(await hasFunctions(query, schema))) await query(functions);
}

export async function dropSketchFunctions(query: Query, schema: string): Promise<void> {
  if (await hasFunctions(query, schema))
    await query(`drop function if exists ${signaturesIn(schema).join(', ')} cascade`);
}

async function hasFunctions(query: Query, schema: string): Promise<boolean> {
  return (await query('select where to_regprocedure($1) is not null', [signaturesIn(schema)[0]])).length > 0;
}

function signaturesIn(schema: string): string[] {
  return SIGNATURES.map(([name, parameters]) => `${relation(schema, name)}(${parameters})`);
}
