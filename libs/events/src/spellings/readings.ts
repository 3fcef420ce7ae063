/**
 * What a cell means under each convention that makes sense of it, spelt as the pipeline reads it. `1,234` has two
 * readings. `12,5` has one, and so shows which convention its column follows.
 */
export type Readings<Convention extends string> = ReadonlyMap<Convention, string>;

/** Learns a column's convention from its cells. */
export class Evidence<Convention extends string> {
  /** Those that fit every cell so far. None does, in a column that mixes them. */
  private fitting: readonly Convention[];
  private hasAmbiguousCell = false;

  constructor(conventions: readonly Convention[]) {
    this.fitting = conventions;
  }

  /** Whether cells further down could still tell what one of those so far means. */
  get isWanting(): boolean {
    return this.hasAmbiguousCell && this.fitting.length > 1;
  }

  add(readings: Readings<Convention>): void {
    if (readings.size === 0) return;
    this.fitting = this.fitting.filter((convention) => readings.has(convention));
    this.hasAmbiguousCell ||= soleReading(readings) === undefined;
  }

  allows(convention: Convention): boolean {
    return this.fitting.includes(convention);
  }
}

/** The meaning on which all the allowed conventions agree, if there is one. */
export function soleReading<Convention extends string>(
  readings: Readings<Convention>,
  allows: (convention: Convention) => boolean = () => true,
): string | undefined {
  let sole: string | undefined;
  for (const [convention, reading] of readings) {
    if (!allows(convention)) continue;
    if (sole !== undefined && reading !== sole) return undefined;
    sole = reading;
  }
  return sole;
}

/** Longer text is neither a number nor a time as people write them, and is not worth a search. */
export const MAX_SPELLING_CHARACTERS = 100;

/** With ordinary spaces and minus signs, and with ASCII for the full-width forms of East Asian keyboards. */
export function plainly(text: string): string {
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/\s+/g, ' ')
    .trim();
}
