import type { DerivationName } from './derive/derivations';
import type { FieldType, JsonValue } from './values';

export interface FieldSpec {
  readonly name: string;
  readonly type: FieldType;
  /** Where in an event the value is. `geo.country` is the key of that very name, or else `country` inside `geo`. */
  readonly from: string;
  /** The value is worked out from the text at `from`. */
  readonly derive?: DerivationName;
  /** Where the page's URL is, for `traffic_type`, whose `from` is the referrer. */
  readonly pageFrom?: string;
  /** A number is rounded down to a multiple of this, which is in the form that `toJson` gives. */
  readonly bucket?: number | string;
  /** What stands in for null, in the form that `toJson` gives. */
  readonly default?: JsonValue;
}

export interface InputSpec {
  /** The name of the text field that every event must have. */
  readonly visitor: string;
  /** Where in an event its time is, written like a field's `from`. */
  readonly time: string;
  readonly maxFutureMs: number;
}
