import type { Readable } from 'node:stream';
import type { DateOrder, DecimalMark, FieldType } from '@windrow/events';

/** What a file cannot always say of itself. Each is a flag of the commands that read files, and errors name it so. */
export interface FileConventions {
  /** A label that `TextDecoder` knows, for a file without a byte-order mark. */
  readonly encoding?: string;
  /** Settles a CSV number such as 1,234. */
  readonly decimal?: DecimalMark;
  /** Settles a CSV date such as 03/04/2026. */
  readonly dateOrder?: DateOrder;
  /** The IANA zone of times that name none, in place of the pipeline's `input.timeZone`. */
  readonly timeZone?: string;
  /** The titles of a CSV file that has no header. An empty one skips its column, as do those after the last. */
  readonly columns?: readonly string[];
}

/** The keys that a pipeline reads. They find a CSV file's header, and say what its cells mean. */
export interface ExpectedKeys {
  /** Each of these three may be read from several keys, or from none. */
  readonly visitor: readonly string[];
  readonly time: readonly string[];
  readonly id: readonly string[];
  /** Events need no visitor, so a file needs no column for one. */
  readonly isAnonymous?: boolean;
  /** For each value that the pipeline reads, the keys of which any one gives it. */
  readonly alternatives: readonly (readonly string[])[];
  /** Times are then left as they are written. */
  readonly hasTimeFormat?: boolean;
  /** User code sees the events, and so must get numbers and booleans as such, and no key for an empty cell. */
  readonly typesCells?: boolean;
  /** Of every key, those above included. */
  readonly types: ReadonlyMap<string, FieldType>;
}

/** Tells of something that was left out or assumed. */
export type Note = (line: number, message: string) => void;

export interface EventFileOptions extends FileConventions {
  /** Without it, CSV titles and cells are given as they are written. */
  readonly expected?: ExpectedKeys;
  readonly onNote?: Note;
  /** The caller only wants to know whether the file can be read, so chunks may come without their events. */
  readonly onlyChecks?: boolean;
  /** The caller reads no other key of an event, so a CSV row's other cells may be left out. */
  readonly onlyKeys?: readonly string[];
  /** What the path `-` reads. The default is standard input. */
  readonly stdin?: Readable;
}
