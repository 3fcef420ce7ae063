// A windowed table is partitioned by `window_start`, so that the sink works in small indexes and old rows go with their
// file. Partitions are made as rows need them, and carry their bounds in their names: _pages_2026010500_2026020200.
import { createHash } from 'node:crypto';
import type { JsonRow } from '@windrow/aggregates';
import { isWindowed, type Relation, type WindowedRelation } from '@windrow/plan';
import { hasState } from '../connection/failures';
import type { Query } from '../connection/postgres';
import { underSchemaLock } from '../locks';
import { relation } from '../names';
import { LIMIT_LOCK_WAIT } from './table-locks';

const HOUR_MS = 3_600_000;
const SPANS_MS = [1, 6, 24, 7 * 24, 28 * 24].map((hours) => hours * HOUR_MS);
const WIDEST_MS = SPANS_MS[SPANS_MS.length - 1];
/** Further from the present than this many spans, the widest is used. That bounds what stray times can create. */
const MAX_NARROW_SPANS = 128;
/** A name has 63 bytes, of which the bounds and the underscores take 23. */
const MAX_PREFIX_BYTES = 40;
const HASH_DIGITS = 8;
/** Another sink has added a partition of that name, or one that overlaps. */
const MADE_MEANWHILE = ['42P07', '42P17'];
/** Each failure is another sink's success, and there are no more sinks than this. */
const MAX_ATTEMPTS = 256;
/** Each new partition takes several locks until the commit, and Postgres has room for some thousands in all. */
const MAX_MADE_AT_ONCE = 32;

export interface Span {
  readonly fromMs: number;
  readonly untilMs: number;
}

export interface TimePartition extends Span {
  readonly name: string;
}

/** Narrow enough that a partition outlives its first row's `retain` by no more than a quarter, or an hour. */
export function spanMsOf({ retainMs = Infinity }: { readonly retainMs?: number }): number {
  return SPANS_MS.findLast((spanMs) => 4 * spanMs <= retainMs) ?? HOUR_MS;
}

/** The spans to add so that each of the times is in one. They stop short of neighbours that have another width. */
export function missingSpans(
  existing: readonly Span[],
  timesMs: Iterable<number>,
  spanMs: number,
  nowMs: number,
): Span[] {
  const spans = [...existing];
  for (const timeMs of timesMs) {
    if (spans.some(({ fromMs, untilMs }) => fromMs <= timeMs && timeMs < untilMs)) continue;
    const distanceMs = MAX_NARROW_SPANS * spanMs;
    const widthMs = Math.abs(nowMs - timeMs) < distanceMs ? spanMs : WIDEST_MS;
    const fromMs = Math.floor(timeMs / widthMs) * widthMs;
    spans.push({
      fromMs: Math.max(fromMs, ...spans.map(({ untilMs }) => untilMs).filter((it) => it <= timeMs)),
      untilMs: Math.min(fromMs + widthMs, ...spans.map(({ fromMs }) => fromMs).filter((it) => it > timeMs)),
    });
  }
  return spans.slice(existing.length);
}

export async function listPartitions(query: Query, schema: string, table: string): Promise<TimePartition[]> {
  const children = await query<{ name: string }>(
    'select relname as name from pg_inherits join pg_class on oid = inhrelid where inhparent = $1::regclass',
    [relation(schema, table)],
  );
  return children.map(({ name }) => {
    const [fromMs, untilMs] = name.split('_').slice(-2).map(parseHour);
    return { name, fromMs, untilMs };
  });
}

export async function addPartitionsFor(
  query: Query,
  schema: string,
  table: Relation,
  rows: readonly JsonRow[],
): Promise<void> {
  if (rows.length === 0 || !isWindowed(table)) return;
  const hours = new Set(rows.map((row) => (row.window_start as string).slice(0, 'YYYY-MM-DDTHH'.length)));
  const timesMs = [...hours].map((hour) => Date.parse(`${hour}:00Z`));
  await addPartitions(query, schema, table, timesMs);
}

/** Makes room for rows that start at these times. It holds up no reader or writer. */
export async function addPartitions(
  query: Query,
  schema: string,
  table: WindowedRelation,
  timesMs: readonly number[],
): Promise<void> {
  if (table.sketches) await addPartitions(query, schema, table.sketches, timesMs);
  const parent = relation(schema, table.name);
  for (let attempt = 1; ; attempt++) {
    const existing = await listPartitions(query, schema, table.name);
    const statements = missingSpans(existing, timesMs, spanMsOf(table.windowed), Date.now()).map(
      ({ fromMs, untilMs }) => {
        const child = relation(schema, `_${prefixOf(table.name)}_${formatHour(fromMs)}_${formatHour(untilMs)}`);
        const [from, until] = [fromMs, untilMs].map((timeMs) => new Date(timeMs).toISOString());
        // Not `create table ... partition of`, which would wait for every query on the parent, and they for it.
        return `create table ${child} (like ${parent} including defaults including generated);
              alter table ${parent} attach partition ${child} for values from ('${from}') to ('${until}')`;
      },
    );
    try {
      while (statements.length > 0) {
        // The timeout frees the schema's lock soon, even if someone holds the table.
        const some = [LIMIT_LOCK_WAIT, ...statements.splice(0, MAX_MADE_AT_ONCE), 'set local lock_timeout to default'];
        await query(underSchemaLock(schema, some));
      }
      return;
    } catch (error) {
      if (!hasState(error, ...MADE_MEANWHILE) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** Postgres would cut a longer name short, and the bounds with it. */
function prefixOf(table: string): string {
  if (Buffer.byteLength(table) < MAX_PREFIX_BYTES) return table;
  const { read: fitting } = new TextEncoder().encodeInto(table, new Uint8Array(MAX_PREFIX_BYTES - HASH_DIGITS));
  return table.slice(0, fitting) + createHash('sha256').update(table).digest('hex').slice(0, HASH_DIGITS);
}

function formatHour(timeMs: number): string {
  return new Date(timeMs).toISOString().slice(0, 13).replace(/\D/g, '');
}

function parseHour(digits: string): number {
  return Date.parse(digits.replace(/(....)(..)(..)(..)/, '$1-$2-$3T$4:00Z'));
}
