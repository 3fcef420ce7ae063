// What the dashboard reads of the query service's answers. /openapi.json describes them in full.

export type Cell = string | number | boolean | null | Readonly<Record<string, string>>;
export type Row = Readonly<Record<string, Cell>>;

export interface Field {
  readonly name: string;
  readonly type: string;
}

export interface Column extends Field {
  readonly aggregate?: string;
  readonly rollsUp?: 'always' | 'if-no-event-repeats' | 'if-no-visitor-repeats' | 'never';
}

export interface Table {
  readonly name: string;
  readonly window: string | null;
  readonly windowMs: number | null;
  readonly everyMs: number | null;
  readonly timeZone: string | null;
  readonly calendar: 'week' | 'month' | 'quarter' | null;
  readonly overlaps: boolean;
  readonly write: 'updates' | 'final';
  readonly groupBy: readonly string[];
  readonly visitorKey: string | null;
  readonly columns: readonly Column[];
  readonly completeUntil: string | null;
  readonly heatmap: boolean;
  readonly funnel: boolean;
}

export interface Catalogue {
  readonly pipeline: string;
  readonly tables: readonly Table[];
}

export interface Extent {
  readonly first: string | null;
  readonly last: string | null;
}

export interface Rows {
  readonly rows: readonly Row[];
  readonly next: string | null;
  readonly where?: string;
}

export interface Omission {
  readonly column: string;
  readonly reason: string;
}

export interface Series {
  readonly points: readonly (Row & { readonly start: string })[];
  readonly omitted: readonly Omission[];
}

export interface Totals {
  readonly totals: Row;
  readonly groups: readonly Row[];
  readonly omitted: readonly Omission[];
}

export interface Heatmap {
  readonly page: string | null;
  readonly pageUrl: string | null;
  readonly width: number | null;
  readonly cell: { readonly width: number; readonly height: number };
  readonly clicks: number;
  readonly cells: readonly { readonly x: number; readonly y: number; readonly clicks: number }[];
  readonly pages: readonly { readonly page: string; readonly clicks: number }[];
  readonly where?: string;
}

export interface Status {
  readonly at: string;
  readonly lag: number;
  readonly lagByStage: Readonly<Record<'route' | 'aggregate' | 'sink', number>>;
  readonly freshAsOf: string | null;
  readonly events: Readonly<Record<'read' | 'accepted' | 'filtered' | 'invalid' | 'duplicate', number>>;
  readonly tables: Readonly<Record<string, Readonly<Record<'counted' | 'late' | 'skipped', number>> | undefined>>;
  readonly warnings: readonly { readonly message: string }[];
  readonly writes: { readonly made: number; readonly saved: number };
  readonly workers: readonly {
    readonly worker: string;
    readonly tasks: readonly { readonly task: string; readonly state: string; readonly reason?: string }[];
  }[];
  readonly unownedTasks: readonly string[];
}

export interface Rejects {
  readonly total: number;
  readonly kinds: readonly {
    readonly reason: 'invalid' | 'late';
    readonly table: string | null;
    readonly count: number;
    readonly lastAt: string;
    readonly example: string;
  }[];
}

export interface Campaign {
  readonly account: string;
  readonly experiment: string;
  readonly variations: readonly string[];
  readonly goals: readonly string[];
  readonly visitors: number;
  readonly firstEntryAt: string | null;
  readonly lastEntryAt: string | null;
}

export interface Campaigns {
  readonly campaigns: readonly Campaign[];
  readonly segments: readonly Field[];
}

export type Metric = 'rate' | 'revenuePerVisitor';

export interface Counts {
  readonly variation: string;
  readonly visitors: number;
  readonly conversions: number;
  readonly revenue: string;
}

export interface Comparison {
  readonly mean: number | null;
  readonly lift: number | null;
  readonly interval: readonly [number, number] | null;
  readonly chanceToWin: number | null;
  readonly reason?: string;
}

export type Variation = Counts & Readonly<Record<Metric, Comparison>>;

/** Against the control, by the test that names the winner. */
export type Standing = 'better' | 'worse' | 'undecided' | 'withheld' | 'tooFewConversions' | 'incomparable';

export interface Report {
  readonly goal: string | null;
  readonly control: string;
  readonly metric: Metric;
  readonly where?: string;
  readonly winner: string | null;
  readonly minConversions: number;
  readonly excludedVisitors: number;
  readonly leftOut?: { readonly variations: readonly string[]; readonly visitors: number };
  readonly cap?: { readonly amount: string | null; readonly visitors: number };
  readonly unmatched: { readonly conversions: number } | null;
  readonly sampleRatio: { readonly mismatch: boolean };
  readonly variations: readonly (Variation & { readonly standing: Standing | null })[];
  readonly breakdown?: readonly {
    readonly value: Cell;
    readonly group: 'value' | 'other' | 'unset';
    readonly variations: readonly Variation[];
  }[];
  readonly series?: readonly { readonly start: string; readonly variations: readonly Counts[] }[];
}
