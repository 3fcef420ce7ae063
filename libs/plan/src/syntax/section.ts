import { closestName, isMapping, type JsonPath, quote, suggest } from '@windrow/predicates';
import type * as z from 'zod';

export interface Problem {
  readonly path: JsonPath;
  readonly message: string;
  /** Whether the fault is in the last key of the path, and not in its value. */
  readonly inKey?: boolean;
}

/** A place in a definition, at which problems can be reported. All places of one definition share one list. */
export class Place {
  constructor(
    readonly problems: Problem[] = [],
    readonly path: JsonPath = [],
  ) {}

  at(...steps: JsonPath): Place {
    return new Place(this.problems, [...this.path, ...steps]);
  }

  /** Returns undefined, which is what a compiling function gives for a part that has a problem. */
  report(message: string): undefined {
    this.problems.push({ path: this.path, message });
  }

  reportKey(message: string): undefined {
    this.problems.push({ path: this.path, message, inKey: true });
  }

  /** Reports the result of a check on the value, if it has one. */
  check(message: string | undefined): void {
    if (message) this.report(message);
  }

  /** Reports the result of a check on the key, if it has one. */
  checkKey(message: string | undefined): void {
    if (message !== undefined) this.reportKey(message);
  }

  toString(): string {
    const steps = this.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    return steps.join('').slice(1) || 'The pipeline';
  }
}

/** A mapping checked against its schema. Whatever is sound in it can still be used, to find further problems. */
export class Section<Schema extends z.ZodObject> {
  /** The values that passed, with defaults filled in. */
  readonly values: Partial<z.output<Schema>> = {};
  /** The keys that were written or misspelt. A misspelt key is not reported again as missing. */
  private readonly meant = new Set<string>();
  private readonly isMapping: boolean;

  /** An undefined `json` is a section that its parent has reported as missing. */
  constructor(
    schema: Schema,
    json: unknown,
    readonly place: Place,
  ) {
    const keys = Object.keys(schema.shape);
    this.isMapping = isMapping(json);
    if (!isMapping(json)) {
      if (json !== undefined) place.report(`${place} must be a mapping (${keys.join(', ')}), but is ${quote(json)}.`);
      return;
    }
    for (const [key, value] of Object.entries(json)) {
      if (!keys.includes(key)) {
        place.at(key).reportKey(`Unknown key ${quote(key)}. ${suggest(key, keys)}`);
        this.meant.add(closestName(key, keys) ?? key);
      } else if (value !== null && value !== undefined) {
        this.meant.add(key);
      }
    }
    // In YAML, a key with nothing after it is null.
    for (const key of keys) this.read(key, schema.shape[key], json[key] ?? undefined);
  }

  has(key: keyof z.output<Schema> & string): boolean {
    return this.meant.has(key);
  }

  /** Which of these keys the section has, given that it must have exactly one. */
  choice<Key extends keyof z.output<Schema> & string>(keys: readonly Key[]): Key | undefined {
    const chosen = keys.filter((key) => this.has(key));
    if (chosen.length === 1 || !this.isMapping) return chosen[0];
    if (chosen.length === 0) return this.place.reportKey(`${this.place} needs one of ${keys.join(', ')}.`);
    return this.place.reportKey(`${this.place} has ${chosen.join(' and ')}; keep one of them.`);
  }

  private read(key: string, schema: z.ZodType, json: unknown): void {
    const result = schema.safeParse(json);
    if (result.success) {
      Object.assign(this.values, { [key]: result.data });
    } else if (json !== undefined) {
      for (const { path, message } of result.error.issues) {
        const place = this.place.at(key, ...(path as JsonPath));
        place.report(`${place} ${message}`);
      }
    } else if (!this.meant.has(key)) {
      this.place.reportKey(`${this.place} needs the key "${key}".`);
    }
  }
}
