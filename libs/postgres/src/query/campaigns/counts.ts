import { RowShape } from '@windrow/aggregates';

/** The counts of one variation, in some part of a campaign. Money is exact, as decimal text. */
export type Counts = {
  variation: string;
  visitors: number;
  excluded: number;
  conversions: number;
  revenue: string;
  revenueSquares: string;
};

/** `step` is a position in a series. */
export type StepCounts = Counts & { step: number };

export const NO_COUNTS = { visitors: 0, excluded: 0, conversions: 0, revenue: '0', revenueSquares: '0' } as const;

/** Adds up rows that have these columns, into the fields of `Counts`. */
export const SUM_COUNTS = `
  sum(visitors)::float8 as visitors, sum(excluded)::float8 as excluded, sum(conversions)::float8 as conversions,
  trim_scale(sum(revenue)) as revenue, trim_scale(sum(revenue_squares)) as "revenueSquares"`;

const SHAPE = new RowShape({
  byVisitor: false,
  columns: [
    ...['visitors', 'excluded', 'conversions'].map((name) => ({ name, kind: 'events' as const })),
    { name: 'revenue', kind: 'sum', field: { type: 'decimal' } },
    { name: 'revenueSquares', kind: 'sum', field: { type: 'square' } },
  ],
});

export function sumByVariation(parts: readonly Counts[]): Map<string, Counts> {
  const sums = new Map<string, Counts>();
  for (const part of parts) {
    const sum = sums.get(part.variation);
    if (sum === undefined) sums.set(part.variation, { ...part });
    else SHAPE.mergeJson(sum, part);
  }
  return sums;
}
