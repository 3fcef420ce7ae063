import type { DerivationName, FieldType } from '@windrow/events';

/** A pipeline as its author writes it: the shape of the file. */
export interface PipelineDefinition {
  readonly name: string;
  readonly input: InputDefinition;
  readonly flushEvery?: Duration;
  readonly retainRejects?: Duration;
  readonly partitions?: number;
  readonly fields?: Readonly<Record<string, FieldType | FieldDefinition>>;
  readonly predicates?: Readonly<Record<string, PredicateDefinition>>;
  readonly tables?: Readonly<Record<string, TableDefinition>>;
  readonly campaigns?: CampaignsDefinition;
}

export interface CampaignsDefinition {
  readonly exposure: PredicateDefinition;
  readonly conversion: PredicateDefinition;
  readonly conversionWindow?: Duration;
  readonly grace?: Duration;
  readonly retain?: Duration;
}

/** A whole number and `ms`, `s`, `m`, `h` or `d`. */
export type Duration = string;

/** Its keys are the pipeline's own field names, so it is checked when the pipeline is compiled. */
export type PredicateDefinition = Readonly<Record<string, unknown>>;

export interface InputDefinition {
  readonly topics: readonly string[];
  readonly visitor: string;
  readonly time?: string;
  readonly id?: string;
  readonly dedupeWithin?: Duration;
  readonly where?: PredicateDefinition;
  readonly maxFuture?: Duration;
  readonly idleAfter?: Duration;
}

export interface FieldDefinition {
  readonly type: FieldType;
  readonly from?: string;
  readonly derive?: DerivationName;
  /** The two things that `traffic_type` reads. */
  readonly url?: string;
  readonly referrer?: string;
  /** A number is rounded down to a multiple of this. */
  readonly bucket?: number;
  readonly default?: unknown;
}

export interface TableDefinition {
  readonly groupBy: readonly string[];
  readonly window: WindowDefinition;
  readonly write?: 'updates' | 'final';
  readonly retain?: Duration;
  readonly where?: PredicateDefinition;
  readonly columns: Readonly<Record<string, ColumnDefinition>>;
}

export type WindowDefinition = { readonly grace?: Duration } & (
  | { readonly tumbling: Duration; readonly timeZone?: string }
  | { readonly hopping: Duration; readonly every: Duration; readonly timeZone?: string }
  | { readonly session: Duration }
);

export type ColumnDefinition = { readonly where?: PredicateDefinition } & (
  | { readonly count: 'events' | 'visitors' }
  | { readonly sum: string }
  | { readonly min: string }
  | { readonly max: string }
  | { readonly mean: string }
  | { readonly first: string }
  | { readonly last: string }
);
