import { siteIn } from './sites';

const MAX_MESSAGE_CHARACTERS = 1000;

/** What user code did wrong with one event. It is thrown, but is no `Error`, since a stack would cost more than the event. */
export class CodeFault {
  /** `detail` is a whole sentence, or with `isPartial` the part of one that follows the step's name. */
  constructor(
    readonly detail: string,
    private readonly isPartial = false,
  ) {}

  /** Makes a fault of whatever a call that has this name threw. */
  static of(thrown: unknown, name: string): CodeFault {
    if (!(thrown instanceof CodeFault)) return new CodeFault(`${name} threw ${describeThrown(thrown)}`);
    return thrown.isPartial ? new CodeFault(`${name} ${thrown.detail}`) : thrown;
  }
}

/** Throws a fault of the call that is running. `predicate` follows its name, as in `returned nothing.` */
export function blame(predicate: string): never {
  throw new CodeFault(predicate, true);
}

export function expectSettled<Result>(result: Result): Result {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return result;
  // Its rejection would otherwise end the process.
  (result as PromiseLike<unknown>).then(undefined, () => undefined);
  return blame('returned a promise. It must be synchronous; for enrichment, use a lookup.');
}

export function describeThrown(thrown: unknown): string {
  try {
    const site = siteIn((thrown as Error | undefined)?.stack);
    return `${String(thrown).slice(0, MAX_MESSAGE_CHARACTERS)}${site === undefined ? '' : ` (${site.short})`}`;
  } catch {
    return 'a value that cannot be shown.';
  }
}
