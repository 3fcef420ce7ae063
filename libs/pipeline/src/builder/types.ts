// The builder as users see it. All of this is in the package's types, so it may mention no other file but the definition's.
import type { PipelineDefinition } from '../syntax';

export type PipelineOptions = Omit<PipelineDefinition, 'name' | 'input' | 'fields' | 'tables'>;

export interface Pipeline {
  /** Reads topics. A schema gives the events their type, and one that fails it is invalid. Without one, `Event` is taken on trust. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- As for JSON.parse, since nothing is known.
  stream<Event = any>(topics: readonly string[], options?: { readonly schema?: StandardSchema<Event> }): Stream<Event>;
}

/** What zod, Valibot, ArkType and others implement: https://standardschema.dev */
export interface StandardSchema<Output> {
  readonly '~standard': {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: Output };
  };
}

/** Each step returns a new stream. Its function must be synchronous; if it throws, the event is invalid. */
export interface Stream<Event> {
  /** Keeps the events that pass. The others count as filtered. */
  filter<Kept extends Event>(test: (event: Event) => event is Kept): Stream<Kept>;
  filter(test: (event: Event) => boolean | null | undefined): Stream<Event>;
  map<Result>(change: (event: Event) => Settled<Result>): Stream<Result>;
  /** Each of the results counts as an event, in place of the one that they were made of. */
  flatMap<Result>(change: (event: Event) => Iterable<Result>): Stream<Result>;
  merge<Other>(other: Stream<Other>): Stream<Event | Other>;
  /** Writes the events to a topic as JSON, exactly once. Without `key`, each keeps its record's. */
  to(topic: string, options?: { readonly key?: (event: Event) => string | null }): void;
  /** The pipeline's one shuffle. The key is its visitor, and `fields` are what its tables can use. */
  keyBy<
    Key extends KeyOf<Event> | (keyof Fields & string),
    const Fields extends FieldsOf<Event, Fields> = Record<never, never>,
  >(
    key: Key,
    options?: KeyOptions<Event> & { readonly fields?: Fields },
  ): KeyedStream<Key, TypesOf<Fields> & Record<Key, 'text'>>;
}

export interface KeyedStream<Key extends string, Types> {
  /** The tables that go on from here skip the events that fail this. */
  where(predicate: PredicateOf<Types>): KeyedStream<Key, Types>;
  /** A table's `join` comes last, in `toTable`. To use its values, name them here, as in `groupBy<'ad'>('ad')`. */
  groupBy<Joined extends string = never>(
    ...fields: ((keyof Types & string) | NoInfer<Joined>)[]
  ): GroupedStream<Key, [Joined] extends [never] ? Types : Omit<Types, Joined> & Record<Joined, 'decimal'>>;
}

export interface GroupedStream<Key extends string, Types> {
  windowedBy(window: TableOptions['window']): WindowedStream<Key, Types>;
}

export interface WindowedStream<Key extends string, Types> {
  aggregate<States>(columns: {
    readonly [Name in keyof States]: (CustomAggregate<States[Name], EventOf<Key, Types>> | BuiltInColumn<Types>) & {
      readonly where?: PredicateOf<Types>;
    };
  }): WindowedTable;
}

export interface WindowedTable {
  /** Keeps the rows in the Postgres table of this name. */
  toTable(name: string, options?: Omit<TableOptions, 'groupBy' | 'window' | 'where' | 'columns'>): void;
}

/** The functions leave their arguments as they are, and may run again after a crash. `State` must be plain JSON. */
export interface CustomAggregate<State, Event> {
  /** Of the result, and so of the column. */
  readonly type: FieldTypeName;
  readonly init: () => State;
  readonly add: (state: State, event: Event) => NoInfer<State>;
  /** Needed for sessions and sliding windows. `one` is the earlier. */
  readonly merge?: (one: State, other: State) => NoInfer<State>;
  readonly result: (state: State) => string | number | bigint | boolean | Readonly<Record<string, unknown>> | null;
  /** Raise it when the state's shape changes. It is 1 at first. */
  readonly version?: number;
  /** Turns a stored state of an earlier version into one of this. */
  readonly migrate?: (state: never, fromVersion: number) => NoInfer<State>;
}

type Settled<Result> = Result extends PromiseLike<unknown> ? 'A step must be synchronous.' : Result;

type TableOptions = NonNullable<PipelineDefinition['tables']>[string];
type FieldOptions = NonNullable<PipelineDefinition['fields']>[string];
type FieldTypeName = 'text' | 'integer' | 'decimal' | 'boolean' | 'map';

/** The keys that any of the events has. */
type KeyOf<Event> = Event extends unknown ? keyof Event & string : never;

type KeyOptions<Event> = Omit<PipelineDefinition['input'], 'topics' | 'visitor' | 'split' | 'time' | 'id'> & {
  /** The key or path that holds an event's time. By default, `timestamp`. */
  readonly time?: KeyOf<Event> | `${KeyOf<Event>}.${string}`;
  /** The key by which a repeated event is a duplicate. */
  readonly id?: KeyOf<Event>;
};

/** A field is a key of the events, unless it says where else its value comes from. */
type FieldsOf<Event, Fields> = {
  readonly [Name in keyof Fields]: Name extends KeyOf<Event>
    ? FieldOptions
    : keyof Fields[Name] & ('from' | 'derive' | 'case' | 'compute' | 'lookup') extends never
      ? `The events have no ${Name & string}.`
      : FieldOptions;
};

type TypesOf<Fields> = { [Name in keyof Fields]: Fields[Name] extends { type: infer Type } ? Type : Fields[Name] };
type FieldsTyped<Types, Wanted> = { [Name in keyof Types]: Types[Name] extends Wanted ? Name : never }[keyof Types] &
  string;

/** What `add` gets. Decimals are strings, so that they stay exact. The time is in milliseconds. */
type EventOf<Key extends string, Types> = {
  readonly [Name in keyof Types]: Name extends Key ? string : ValueOf<Types[Name]> | null;
} & ('timestamp' extends keyof Types ? unknown : { readonly timestamp: number });

type ValueOf<Type> = Type extends 'integer'
  ? number
  : Type extends 'boolean'
    ? boolean
    : Type extends 'map'
      ? Readonly<Record<string, string>>
      : string;

type PredicateOf<Types> = { readonly [Name in keyof Types]?: unknown } & {
  readonly [Name in `${FieldsTyped<Types, 'map'>}.${string}`]?: unknown;
} & {
  readonly and?: readonly PredicateOf<Types>[];
  readonly or?: readonly PredicateOf<Types>[];
  readonly not?: PredicateOf<Types>;
  readonly is?: string;
};

type BuiltInColumn<Types> =
  | { readonly count: 'events' | 'visitors' }
  | Measure<'sum' | 'mean' | 'stddev' | 'median', FieldsTyped<Types, 'integer' | 'decimal'>>
  | { readonly percentile: FieldsTyped<Types, 'integer' | 'decimal'>; readonly at: number }
  | Measure<'min' | 'max', FieldsTyped<Types, 'integer' | 'decimal' | 'text'>>
  | Measure<'first' | 'last' | 'distinct', keyof Types & string>;

type Measure<Kind extends string, Field> = Kind extends unknown ? { readonly [Name in Kind]: Field } : never;
