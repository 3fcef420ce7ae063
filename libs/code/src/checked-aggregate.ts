import { type FieldType, fromJson, InvalidValue, parseLiteral, toJson, type Value } from '@windrow/events';
import { blame, CodeFault, expectSettled } from './code-fault';
import { toJsonText } from './to-json';
import type { AggregateFunctions, UserCode } from './user-code';

/** For a state as JSON, and for a result. */
export const MAX_STATE_BYTES = 64 << 10;

/** A whole number as it is, and any other state as its JSON, with one character per byte. */
export type StoredState = number | string;

/**
 * A custom aggregate whose functions throw nothing but a `CodeFault`. Between events a state is only ever kept as it is
 * stored, so a row that was restored cannot differ from one that stayed in memory.
 */
export class CheckedAggregate {
  readonly version: number;
  /** Of the input record that the calls are for. */
  offset = 0;
  private readonly id: number;
  private readonly name: string;

  constructor(
    private readonly code: UserCode,
    private readonly functions: AggregateFunctions,
    private readonly column: string,
    private readonly type: FieldType,
  ) {
    this.version = functions.version;
    this.name = CheckedAggregate.nameOf(column);
    this.id = code.calls.idOf(this.name);
  }

  static nameOf(column: string): string {
    return `The aggregate ${column}`;
  }

  load(stored: StoredState, version: number): unknown {
    const state: unknown = typeof stored === 'number' ? stored : JSON.parse(toJson('text', stored) as string);
    return version < this.version ? this.call('migrate', state, version) : state;
  }

  init(): unknown {
    return this.call('init');
  }

  add(state: unknown, event: unknown): unknown {
    return this.call('add', state, event);
  }

  merge(one: unknown, other: unknown): unknown {
    return this.call('merge', one, other);
  }

  store(state: unknown): StoredState {
    if (Number.isSafeInteger(state)) return state as number;
    return this.guarded(this.name, () => fromJson('text', toJsonText(state, MAX_STATE_BYTES, 'state')) as string);
  }

  result(state: unknown): Value {
    const result = this.call('result', state);
    if (this.type === 'integer' && Number.isSafeInteger(result)) return result as number;
    if (result === null || (typeof result === 'number' && !Number.isFinite(result))) return null;
    return this.guarded(`The result of ${this.column}`, () => {
      const json = toJsonText(result, MAX_STATE_BYTES, 'event');
      const value = parseLiteral(this.type, JSON.parse(json));
      return value instanceof InvalidValue
        ? blame(`${value.reason}: ${json.slice(0, 100)}`)
        : fromJson(this.type, value);
    });
  }

  private call(method: Exclude<keyof AggregateFunctions, 'version'>, first?: unknown, second?: unknown): unknown {
    const { calls, checksArguments } = this.code;
    calls.enter(this.id, this.offset);
    try {
      const before = checksArguments && fingerprintOf(first, second);
      const result = expectSettled((this.functions[method] as (...args: unknown[]) => unknown)(first, second));
      if (checksArguments && before !== fingerprintOf(first, second))
        blame('changed its argument. Return a new value instead.');
      return result === undefined ? blame('returned nothing.') : result;
    } catch (thrown) {
      throw CodeFault.of(thrown, `The ${method} of ${this.column}`);
    } finally {
      calls.leave();
    }
  }

  /** Reading a value may run its getters. */
  private guarded<Result>(name: string, read: () => Result): Result {
    this.code.calls.enter(this.id, this.offset);
    try {
      return read();
    } catch (thrown) {
      throw CodeFault.of(thrown, name);
    } finally {
      this.code.calls.leave();
    }
  }
}

function fingerprintOf(...args: unknown[]): string {
  return toJsonText(args, 64 << 20, 'event');
}
