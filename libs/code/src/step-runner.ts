import type { ByteWriter } from '@windrow/bytes';
import type { Span } from '@windrow/events';
import { blame, CodeFault, expectSettled } from './code-fault';
import { EventWriter } from './event-writer';
import { parseRecord } from './parse-record';
import { toJsonText } from './to-json';
import type { Step, UserCode } from './user-code';

// A task cannot commit in the middle of a record, so these bound all that is made of one.
const MAX_EVENTS_PER_RECORD = 10_000;
const MAX_BYTES_PER_RECORD = 64 << 20;
const MAX_EVENT_BYTES = 1 << 20;
const MAX_KEY_BYTES = 4096;
const MAX_SHOWN_ISSUES = 3;

/** Where the steps took an event, as bits. */
const [NOWHERE, ONWARD, WRITTEN] = [0, 1, 2];

/** A record for a topic that `to` names. */
export interface Output {
  readonly topic: string;
  /** Undefined if the step gives none, so that the input record's stays. */
  readonly key: string | null | undefined;
  readonly json: string;
}

/** What became of one record. It is one event, unless `flatMap` made others in its place. */
export interface Outcome {
  /** The JSON of those that reached `keyBy`. */
  readonly events: Span[];
  /** Why each invalid one is so. */
  readonly faults: string[];
  filtered: number;
  readonly outputs: Output[];
}

export interface StepRules {
  /** The keys of an event that fields read. */
  readonly keys: readonly string[];
  /** Values that a step must not drop, each with the paths at which it may be. */
  readonly kept: readonly { readonly name: string; readonly paths: readonly (readonly string[])[] }[];
  /** For each topic that is written, why it cannot take a record, if it cannot. `to` is skipped for other topics. */
  readonly outputs: ReadonlyMap<string, (output: Output) => string | undefined>;
}

/** A step, with its id in the tracker. */
type Node = Omit<Step, 'next'> & { readonly id: number; readonly next: readonly Node[] };

/** Runs records through `filter`, `map` and the other steps. Whatever those do costs one event, or at most one record. */
export class StepRunner {
  private readonly sources: ReadonlyMap<string, readonly Node[]>;
  private readonly writer: EventWriter;
  private hasKeyBy = false;
  private outcome: Outcome = { events: [], faults: [], filtered: 0, outputs: [] };
  /** These describe the record that is being run. */
  private offset = 0;
  private roomEvents = 0;
  private roomBytes = 0;
  private readonly hadKept: boolean[] = [];

  constructor(
    private readonly code: UserCode,
    private readonly rules: StepRules,
    private readonly text: ByteWriter,
  ) {
    const nodes = new Map<Step, Node>();
    const nodeOf = (step: Step): Node => {
      const { kind, name, call, topic } = step;
      this.hasKeyBy ||= kind === 'keyBy';
      const node = nodes.get(step) ?? {
        kind,
        name,
        call,
        topic,
        id: code.calls.idOf(name),
        next: step.next.map(nodeOf),
      };
      nodes.set(step, node);
      return node;
    };
    this.sources = new Map([...code.sources].map(([topic, steps]) => [topic, steps.map(nodeOf)]));
    this.writer = new EventWriter(rules.keys, MAX_EVENT_BYTES);
  }

  /** The record's JSON is in `text`, onto whose end the events go. */
  run(topic: string, offset: number, start: number, end: number): Outcome {
    const { kept } = this.rules;
    this.outcome = { events: [], faults: [], filtered: 0, outputs: [] };
    this.offset = offset;
    this.roomEvents = MAX_EVENTS_PER_RECORD;
    this.roomBytes = MAX_BYTES_PER_RECORD;
    try {
      const record = parseRecord(this.text.bytes, start, end);
      for (let index = 0; index < kept.length; index++) this.hadKept[index] = hasAny(record, kept[index].paths);
      this.runEvent(this.sources.get(topic) ?? [], record);
      return this.outcome;
    } catch (fault) {
      if (!(fault instanceof CodeFault)) throw fault;
      return { events: [], faults: [fault.detail], filtered: 0, outputs: [] };
    } finally {
      this.code.calls.leave();
    }
  }

  /** An event that fails on one branch is taken back from all, so that it can be sent again once the fault is mended. */
  private runEvent(nodes: readonly Node[], event: unknown): void {
    const { outcome, text } = this;
    const { events, faults, outputs, filtered } = outcome;
    const [eventCount, faultCount, outputCount] = [events.length, faults.length, outputs.length];
    try {
      const reach = this.push(nodes, event);
      // Where no table follows, an event that was written goes on empty, only to be counted as accepted.
      if (reach === WRITTEN && !this.hasKeyBy) events.push([text.length, text.text('{}').length]);
      else if ((reach & ONWARD) === 0) outcome.filtered++;
    } catch (fault) {
      if (!(fault instanceof CodeFault) || this.roomEvents < 0 || this.roomBytes < 0) throw fault;
      [events.length, faults.length, outputs.length, outcome.filtered] = [
        eventCount,
        faultCount,
        outputCount,
        filtered,
      ];
      faults.push(fault.detail);
    }
  }

  private push(nodes: readonly Node[], event: unknown): number {
    let reach = NOWHERE;
    for (const node of nodes) {
      const result = this.call(node, event);
      switch (node.kind) {
        case 'filter':
          if (result) reach |= this.push(node.next, event);
          break;
        case 'flatMap':
          for (const child of result as unknown[]) this.runEvent(node.next, child);
          if ((result as unknown[]).length > 0) reach |= ONWARD;
          break;
        case 'to':
          reach |= WRITTEN;
          break;
        case 'keyBy':
          reach |= ONWARD;
          break;
        default:
          reach |= this.push(node.next, result);
      }
    }
    return reach;
  }

  /** All that may run user code is in here, getters and `toJSON` included. */
  private call(node: Node, event: unknown): unknown {
    const { call } = node;
    this.code.calls.enter(node.id, this.offset);
    try {
      if (node.kind === 'keyBy') return this.emit(event);
      if (node.kind === 'to') return this.write(node, event);
      if (call === undefined) return event;
      const result = expectSettled(call(event));
      if (node.kind === 'filter') return result;
      if (node.kind === 'flatMap') return this.childrenOf(result);
      if (node.kind === 'schema') return validated(result as Validation);
      return result ?? blame(`returned ${result}. To drop an event, use filter.`);
    } catch (thrown) {
      throw CodeFault.of(thrown, node.name);
    }
  }

  private childrenOf(result: unknown): unknown[] {
    if (typeof result !== 'object' || result === null || !(Symbol.iterator in result)) {
      blame('must return an array, or another synchronous iterable.');
    }
    const children = [];
    for (const child of result as Iterable<unknown>) {
      if (--this.roomEvents < 0) blame(`made more than the limit of ${MAX_EVENTS_PER_RECORD} events of one record.`);
      children.push(expectSettled(child));
    }
    return children;
  }

  private emit(event: unknown): void {
    const { text, rules } = this;
    const start = text.length;
    this.writer.write(event, text);
    this.spend(text.length - start);
    for (let index = 0; index < rules.kept.length; index++) {
      const { name, paths } = rules.kept[index];
      if (!this.hadKept[index] || hasAny(event, paths)) continue;
      blame(`got no ${name}, though the record has one. Keep it in each map, and declare it in the schema.`);
    }
    this.outcome.events.push([start, text.length]);
  }

  private write({ topic = '', call }: Node, event: unknown): void {
    const key = call && (expectSettled(call(event)) ?? null);
    if (key !== undefined && key !== null && (typeof key !== 'string' || Buffer.byteLength(key) > MAX_KEY_BYTES)) {
      blame(`needs a key that is null, or text of up to ${MAX_KEY_BYTES} bytes.`);
    }
    const output = { topic, key, json: toJsonText(event, MAX_EVENT_BYTES, 'event') };
    this.spend(output.json.length + (key?.length ?? 0));
    const whyRefused = this.rules.outputs.get(topic);
    if (whyRefused === undefined) return;
    const reason = whyRefused(output);
    if (reason !== undefined) blame(reason);
    this.outcome.outputs.push(output);
  }

  private spend(bytes: number): void {
    this.roomBytes -= bytes;
    if (this.roomBytes < 0) blame(`got more than the limit of ${MAX_BYTES_PER_RECORD} bytes from one record.`);
  }
}

/** What a Standard Schema answers. */
interface Validation {
  readonly value?: unknown;
  readonly issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

function validated({ value, issues }: Validation): unknown {
  if (issues === undefined) return value;
  const reasons = issues.slice(0, MAX_SHOWN_ISSUES).map(({ message, path = [] }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
  });
  return blame(`rejects the event: ${reasons.join('; ')}`);
}

function hasAny(event: unknown, paths: readonly (readonly string[])[]): boolean {
  for (const keys of paths) {
    let value = event;
    for (const key of keys) value = (value as Record<string, unknown> | undefined)?.[key];
    if (value !== undefined && value !== null && value !== '') return true;
  }
  return false;
}
