import type { FieldType, JsonValue } from '@windrow/events';
import type { Predicate } from '@windrow/predicates';
import type { Expression } from './compute/expression';
import type { DerivationName } from './derive/derivations';

/** Where a value may be: at a path of the event or of the record around it, in a header, or in the record's key or topic. */
export type Source =
  string | { readonly envelope: string } | { readonly header: string } | { readonly kafka: 'key' | 'topic' };

/** A field has `from`, `case`, `compute` or `lookup`. What `from` finds then goes through `derive`, `extract`, `replace` and `lower`. */
export interface FieldSpec {
  readonly name: string;
  readonly type: FieldType;
  /** One path, or the sources to try in turn. `references.ts` says when a path means another field. */
  readonly from?: string | readonly Source[];
  readonly derive?: DerivationName;
  /** Where the page's URL is, for the derivations whose `from` is the referrer. */
  readonly pageFrom?: string;
  /** For the derivations of a time. By default, the input's. */
  readonly timeZone?: string;
  /** A pattern, of whose first match the first group is kept. */
  readonly extract?: string;
  readonly replace?: readonly [pattern: string, replacement: string];
  readonly lower?: true;
  /** The value is that of the first branch whose predicate holds. */
  readonly case?: readonly { readonly when: Predicate; readonly then: JsonValue }[];
  readonly compute?: Expression;
  /** The value is that of `field` in the lookup `name`, for the key that is the value of the field `by`. */
  readonly lookup?: { readonly name: string; readonly field: string; readonly by: string };
  /** A number is rounded down to a multiple of this, which is in the form that `toJson` gives. */
  readonly bucket?: number | string;
  /** What stands in for null, in the form that `toJson` gives. */
  readonly default?: JsonValue;
  /** The field has a value for each element of the array at this path, and none for the event itself. */
  readonly each?: string;
  /** The field is no user's: it carries these fields of each element of the array at `from` through the shuffle. */
  readonly elements?: readonly string[];
}

export interface InputSpec {
  /** The name of the text field that says whose event it is. */
  readonly visitor: string;
  /** Events without a visitor are valid. */
  readonly anonymous?: true;
  /** The path of an event's time, or the name of a field that is more than a path. */
  readonly time: string;
  /** Of times that name none. Without it, UTC. */
  readonly timeZone?: string;
  readonly timeFormat?: string;
  /** The path of an array of events inside each record, or true if the record is one. */
  readonly split?: string | true;
  /** In lower case. With their subdomains, they are never a source of traffic. */
  readonly ownHosts?: readonly string[];
  readonly id?: { readonly field: string };
  readonly maxFutureMs: number;
}

export function sourcesOf({ from = [] }: Pick<FieldSpec, 'from'>): readonly Source[] {
  return typeof from === 'string' ? [from] : from;
}

/** Whether the field changes the text that it finds. */
export function isTransformed({ derive, extract, replace, lower }: FieldSpec): boolean {
  return (derive ?? extract ?? replace ?? lower) !== undefined;
}

/** Whether the field is simply what the event has at one path. */
export function isPlain(field: FieldSpec): field is FieldSpec & { readonly from: string } {
  return (
    typeof field.from === 'string' && !isTransformed(field) && field.each === undefined && field.elements === undefined
  );
}

export function describeSource(source: Source): string {
  if (typeof source === 'string') return source;
  if ('kafka' in source) return `record ${source.kafka}`;
  return 'header' in source ? `header ${source.header}` : `envelope's ${source.envelope}`;
}
