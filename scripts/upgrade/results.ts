import type { JsonRow } from '@windrow/aggregates';
import { type Definition, readStatus } from '@windrow/engine';
import { type Postgres, PostgresDatabase } from '@windrow/postgres';
import { outcomeOf } from '../chaos/outcome';
import type { Results } from './story';

/** A line for each count and each row in which a pipeline's schema differs from `expected`. */
export async function wrongResults(postgres: Postgres, pipeline: string, expected: Results): Promise<string[]> {
  const database = new PostgresDatabase(postgres, pipeline);
  const definition = (await database.definition()) as Definition;
  const found = await outcomeOf(postgres.query, definition.plan, await readStatus(database, definition, Date.now()));
  const lines = [
    ...differingCounts('events', expected.events, found.events),
    ...differingCounts('rejects', expected.rejects, found.rejects),
    ...Object.entries(expected.tables).flatMap(([name, counts]) => differingCounts(name, counts, found.tables[name])),
  ];
  for (const [table, rows] of Object.entries(expected.rows)) {
    const [wanted, got] = [rows, await found.rows(table)].map((all) => new Set(all.filter(isNotZero).map(textOf)));
    for (const text of wanted) if (!got.has(text)) lines.push(`${table}: missing ${text}`);
    for (const text of got) if (!wanted.has(text)) lines.push(`${table}: unexpected ${text}`);
  }
  return lines;
}

/** Forgetting erases a visitor's own rows, and leaves what they added to others. */
export function withoutVisitors(results: Results, visitors: readonly string[]): Results {
  const isKept = ({ uuid }: JsonRow): boolean => !visitors.includes(uuid as string);
  const rows = Object.entries(results.rows).map(([table, all]) => [table, all.filter(isKept)] as const);
  return { ...results, rows: Object.fromEntries(rows) };
}

function differingCounts<Counts extends object>(what: string, expected: Counts, found: Counts): string[] {
  return (Object.keys(expected) as (keyof Counts & string)[])
    .filter((name) => found[name] !== expected[name])
    .map((name) => `${what}: ${name} is ${found[name]}, not ${expected[name]}`);
}

/** Taking counts back can leave a campaign's counter at zero, which says the same as no counter. */
function isNotZero({ hits, excluded, conversions, revenue_squares, events }: JsonRow): boolean {
  return events !== 0 && !(hits === 0 && excluded === 0) && !(conversions === 0 && revenue_squares === '0');
}

function textOf(row: JsonRow): string {
  return JSON.stringify(Object.fromEntries(Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1))));
}
