import {
  EARLIEST_TIME_MS,
  type EventBatch,
  fromJson,
  type InvalidValue,
  type JsonValue,
  type NumberColumn,
  type TimeReader,
} from '@windrow/events';
import { compilePredicate } from '@windrow/predicates';
import { TimeZone } from '@windrow/windows';
import { compileExpression } from './compute/evaluate';
import { formatExpression } from './compute/expression';
import { DERIVATIONS, type TextDerivation } from './derive/derivations';
import { Deriver } from './derive/deriver';
import { type NumberWriter, TextWriter, writerOf } from './field-writers';
import type { Finder, Finders } from './finders';
import type { LookupFillers } from './lookups';
import { extractor, replacer } from './patterns';
import { inputsOf, isReference, needsLookup } from './references';
import { type FieldSpec, type InputSpec, isTransformed, type Source, sourcesOf } from './specs';

/** Fills one field for a row. Returns why the event is invalid, if it is. */
export type Filler = (row: number) => string | undefined;

/** What fillers need of the decoder. */
export interface FillContext {
  readonly input: InputSpec;
  readonly fields: readonly FieldSpec[];
  readonly batch: EventBatch;
  readonly finders: Finders;
  readonly times: TimeReader;
  /** Absent for those who only check events. */
  readonly lookups?: LookupFillers;
  /** Whether the first of these fields is worked out before the second. */
  precedes(name: string, other: string): boolean;
}

/** Of a text that a pattern searches, only this much is read. It bounds the result of `replace` too. */
export const MAX_SEARCHED_BYTES = 8192;

/** For any field. Those that are only a path have a quicker way, in the decoder. */
export function fillerOf(spec: FieldSpec, context: FillContext): Filler {
  const { batch, fields, finders } = context;
  const { found } = finders;
  const writer = writerOf(spec, batch);
  const explain = (invalid: InvalidValue | undefined, what?: string): string | undefined =>
    invalid && `The field ${spec.name} ${invalid.reason}: ${what ?? found.excerpt}`;

  // What cannot be known without the lookups is not worked out, so that it cannot make the event invalid.
  if (context.lookups === undefined && needsLookup(spec.name, fields)) return (row) => writer.setNull(row);
  if (spec.lookup !== undefined) {
    const fill = (context.lookups as LookupFillers).fillerOf(spec);
    return (row) => explain(fill(row), 'its lookup');
  }
  if (spec.case !== undefined) {
    const branches = spec.case.map(({ when, then }) => ({
      holds: compilePredicate(when, batch),
      value: fromJson(spec.type, then),
    }));
    return (row) => {
      for (const { holds, value } of branches) if (holds(row)) return explain(writer.setValue(row, value), 'its case');
      return writer.setNull(row);
    };
  }
  if (spec.compute !== undefined) {
    const evaluate = compileExpression(spec.compute, spec.type, (name) => ({
      column: batch.column(name) as NumberColumn,
      type: (fields.find((field) => field.name === name) as FieldSpec).type,
    }));
    const formula = formatExpression(spec.compute);
    return (row) => explain((writer as NumberWriter).setValue(row, evaluate(row)), formula);
  }

  const finderOf = (sources: readonly Source[]): Finder => {
    const inputs = sources.flatMap((source) => inputsOf(source, spec, fields));
    return finders.firstOf(
      inputs.filter((it) => !isReference(it) || context.precedes(it.field, spec.name)),
      spec.each,
    );
  };
  const find = finderOf(sourcesOf(spec));
  const derivation = spec.derive && DERIVATIONS[spec.derive];
  if (derivation?.type === 'integer') {
    const name = spec.timeZone ?? context.input.timeZone;
    const zone = name === undefined ? undefined : new TimeZone(name);
    return (row) => {
      const timeMs =
        spec.from === undefined
          ? batch.timesMs[row]
          : find(row) && context.times.read(batch.text.bytes, found.start, found.end);
      if (typeof timeMs !== 'number' || timeMs < EARLIEST_TIME_MS) return writer.setNull(row);
      return explain(writer.setValue(row, derivation.ofWallTime(zone?.wallAt(timeMs) ?? timeMs)));
    };
  }
  if (!isTransformed(spec)) return (row) => (find(row) ? explain(writer.set(found, row)) : writer.setNull(row));

  const deriver = deriverOf(spec, derivation, context.input.ownHosts ?? []);
  const sources = spec.pageFrom === undefined ? [find] : [find, finderOf([spec.pageFrom])];
  return (row) => {
    const { length } = batch.text;
    for (const findSource of sources) {
      // To a derivation, a source that is no string is absent.
      const isThere = findSource(row) && !(derivation && found.form === 'json');
      const invalid = isThere && !derivation ? found.checkText() : undefined;
      if (invalid !== undefined) return explain(invalid);
      deriver.addSource(batch.text, found.start, isThere ? found.end : found.start);
    }
    // The deriver has its own copy of the sources, so the value takes the place of any that were unescaped.
    batch.text.length = length;
    const result = deriver.take();
    if (writer instanceof TextWriter) return writer.setValue(row, result);
    return found.append(result, 'checked') ? explain(writer.set(found, row)) : writer.setNull(row);
  };
}

/** `derive`, `extract`, `replace` and `lower` in that order, as one function whose results are cached. */
function deriverOf(spec: FieldSpec, derivation: TextDerivation | undefined, ownHosts: readonly string[]): Deriver {
  const derive = derivation?.load(ownHosts) ?? ((text: string): JsonValue => text);
  const steps = [
    ...(spec.extract === undefined ? [] : [extractor(spec.extract)]),
    ...(spec.replace === undefined ? [] : [replacer(...spec.replace, MAX_SEARCHED_BYTES)]),
    ...(spec.lower ? [(text: string): string => text.toLowerCase()] : []),
  ];
  const searches = (spec.extract ?? spec.replace) !== undefined;
  return new Deriver(
    (...sources) =>
      steps.reduce<JsonValue>((value, step) => (value ? step(value as string) : null), derive(...sources)),
    derivation?.type ?? 'text',
    derivation?.maxSourceBytes ?? (searches ? MAX_SEARCHED_BYTES : Infinity),
  );
}
