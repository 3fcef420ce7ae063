import {
  Ascii,
  type EventBatch,
  FieldScanner,
  skipRestOfString,
  Slot,
  type Span,
  TextColumn,
  toJson,
} from '@windrow/events';
import { Deriver } from './derive/deriver';
import type { Found } from './found';
import { meaningsOf, splitAtEach } from './paths';
import type { Input } from './references';
import type { FieldSpec } from './specs';

/** What the record around an event has. Whoever decodes sets it first, if the pipeline reads any of it. */
export interface RecordContext {
  readonly topic: string;
  /** In the batch's text. */
  readonly key?: Span;
  headers(): Readonly<Record<string, string | undefined>>;
}

/** Sets `Found` to a value for the row, and returns whether there is one. */
export type Finder = (row: number) => boolean;

/** Makes finders for all the places that a field may read. */
export class Finders {
  record: RecordContext = { topic: '', headers: () => ({}) };
  /** Filled by a scan of the record, when it holds many events. */
  readonly envelope = new FieldScanner();
  /** By the path of its array: the slot into which each element is scanned in turn. */
  private readonly elements = new Map<string, Slot>();

  constructor(
    private readonly scanner: FieldScanner,
    readonly found: Found,
    private readonly batch: EventBatch,
    private readonly fields: readonly FieldSpec[],
  ) {}

  elementOf(array: string): Slot {
    const slot = this.elements.get(array) ?? new Slot();
    this.elements.set(array, slot);
    return slot;
  }

  /** The first of the inputs that has a value. Paths with `[]` are those of an element only if the field is `each`'s. */
  firstOf(inputs: readonly Input[], each?: string): Finder {
    const finders = inputs.map((input) => this.finderOf(input, each));
    return finders.length === 1 ? finders[0] : (row) => finders.some((find) => find(row));
  }

  private finderOf(input: Input, each: string | undefined): Finder {
    if (typeof input === 'string') {
      const [array, within] = splitAtEach(input) ?? [];
      if (each === undefined || array !== each || within === undefined) return this.atPath(this.scanner.root, input);
      return this.atPath(this.elementOf(each), within);
    }
    if ('envelope' in input) return this.atPath(this.envelope.root, input.envelope);
    if ('header' in input) return () => this.inText(own(this.record.headers(), input.header));
    if ('kafka' in input) return input.kafka === 'topic' ? () => this.inText(this.record.topic) : () => this.inKey();
    return input.key === undefined ? this.inField(input.field) : this.inMap(input.field, input.key);
  }

  private atPath(root: Slot, path: string): Finder {
    const slots = path === '' ? [root] : meaningsOf(path).map((steps) => root.watch(steps));
    const [first] = slots;
    if (slots.length === 1) return () => !first.isEmpty && this.found.open(first);
    return () => {
      for (const slot of slots) if (!slot.isEmpty) return this.found.open(slot);
      return false;
    };
  }

  private inText(value = ''): boolean {
    const { text } = this.batch;
    return this.found.set(text.length, text.text(value).length, 'text');
  }

  /** A JSON serializer writes a key in quotes. */
  private inKey(): boolean {
    const [start, end] = this.record.key ?? [0, 0];
    const { bytes } = this.batch.text;
    const isQuoted = start < end && bytes[start] === Ascii.Quote && skipRestOfString(bytes, start + 1, end) === end;
    return isQuoted
      ? end - start > 2 && this.found.open({ start, end, isPlainString: false })
      : this.found.set(start, end, 'text');
  }

  private inField(name: string): Finder {
    const column = this.batch.column(name);
    if (column instanceof TextColumn) return (row) => this.found.set(column.starts[row], column.ends[row], 'checked');
    const { type } = this.fields.find((field) => field.name === name) as FieldSpec;
    return (row) => !column.isNull(row) && this.found.append(String(toJson(type, column.get(row))), 'checked');
  }

  private inMap(name: string, key: string): Finder {
    const { text, starts, ends } = this.batch.column(name) as TextColumn;
    const member = new Deriver(
      (json) => own(JSON.parse(json) as Record<string, string>, key) ?? null,
      'text',
      Infinity,
    );
    return (row) => {
      if (starts[row] === ends[row]) return false;
      member.addSource(text, starts[row], ends[row]);
      return this.found.append(member.take(), 'checked');
    };
  }
}

function own(members: Readonly<Record<string, string | undefined>>, key: string): string | undefined {
  return Object.hasOwn(members, key) ? members[key] : undefined;
}
