import { isUtf8 } from 'node:buffer';
import { access, constants, stat } from 'node:fs/promises';
import { ByteWriter } from '@windrow/bytes';
import { Validator } from '@windrow/engine';
import { EventBatch, type TextColumn } from '@windrow/events';
import { timeFieldOf } from '@windrow/fields';
import {
  codePageAdvice,
  type EventChunk,
  type EventFileOptions,
  type FileConventions,
  nameOfFile,
  type Note,
  readAhead,
  readEventFile,
} from '@windrow/files';
import { checkTimeZone, type Plan } from '@windrow/plan';
import { suggest } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { countOf } from './count-text';
import { expectedKeysOf } from './expected-keys';
import { ProgressLine } from './progress-line';
import { printable } from './text-table';

const MAX_SHOWN_FAULTS = 5;
const MAX_SHOWN_NOTES_PER_FILE = 5;
/** A table rejects an event for the size of its key or row, which one as small as this all but never reaches. */
const SMALL_EVENT_BYTES = 1000;
const USUAL_VISITOR_BYTES = 40;

export interface FileEvent {
  readonly json: Buffer;
  /** Of the first valid event in `json`, as is the time. Absent if there is none, or it is anonymous. */
  readonly visitor?: Buffer;
  readonly timeMs?: number;
}

export interface FileChunk {
  readonly events: readonly Buffer[];
  /** If the pipeline rejects none of these events, `check` would have nothing to say of them. */
  readonly isUnremarkable: boolean;
  /** Decodes the events, and names the first invalid ones by line. To be called once, before the next chunk is read. */
  check(): FileEvent[];
}

/** The events of files in order, a chunk at a time, each of them checked. */
export async function* eventsOfFiles(
  plan: Plan,
  files: readonly string[],
  conventions: FileConventions,
): AsyncIterable<FileEvent[]> {
  for await (const chunk of chunksOfFiles(plan, files, conventions)) yield chunk.check();
}

/** For a caller that has the pipeline decode the events anyway, and so can spare most checks. It shows progress. */
export async function* chunksOfFiles(
  plan: Plan,
  files: readonly string[],
  conventions: FileConventions & Pick<EventFileOptions, 'onlyKeys'>,
): AsyncIterable<FileChunk> {
  const batch = new EventBatch(plan.fields);
  const validator = new Validator(plan, batch);
  const visitors = batch.column(plan.input.visitor) as TextColumn;
  const options = { ...conventions, expected: expectedKeysOf(plan) };
  const progress = new ProgressLine();
  const report = (text: string): void => {
    progress.clear();
    console.error(printable(text));
  };
  const isTimeAtKey =
    (plan.input.split ?? plan.steps) === undefined && timeFieldOf(plan.input, plan.fields) === undefined;
  let [read, invalid, timeless] = [0, 0, 0];

  function check({ events, lines }: EventChunk, name: string, onNote: Note): FileEvent[] {
    const nowMs = Date.now();
    const keys = new ByteWriter(events.length * USUAL_VISITOR_BYTES);
    const checked: FileEvent[] = [];
    let index = 0;
    const visit = (fault: string | undefined): void => {
      const json = events[index];
      if (fault !== undefined) {
        if (++invalid > MAX_SHOWN_FAULTS) return;
        return report(`${name}:${lines[index]}: invalid: ${fault}${isUtf8(json) ? '' : `. ${codePageAdvice(json)}`}`);
      }
      if (batch.timesMs[0] === nowMs) timeless++;
      for (const { table, detail } of validator.rejections(0)) onNote(lines[index], `left out of ${table}: ${detail}`);
      if (checked.length > index) return;
      const start = keys.length;
      const visitor = visitors.isNull(0)
        ? undefined
        : keys.rawFrom(batch.text, visitors.starts[0], visitors.ends[0]).bytes.subarray(start, keys.length);
      checked.push({ json, visitor, timeMs: batch.timesMs[0] });
    };
    for (; index < events.length; index++) {
      validator.decodeAlone(events[index], nowMs, nowMs, visit);
      if (checked.length === index) checked.push({ json: events[index] });
    }
    return checked;
  }

  for (const file of files) {
    const name = nameOfFile(file);
    const readBefore = read;
    let notes = 0;
    const onNote: Note = (line, message) => {
      if (++notes <= MAX_SHOWN_NOTES_PER_FILE) report(`${name}:${line}: ${message}`);
    };
    for await (const chunk of readAhead(file, { ...options, onNote })) {
      const { events, allHaveTimes = false, bytesRead, totalBytes } = chunk;
      const isUnremarkable = allHaveTimes && isTimeAtKey && events.every(({ length }) => length <= SMALL_EVENT_BYTES);
      yield { events, isUnremarkable, check: () => check(chunk, name, onNote) };
      progress.show(`${name}: ${countOf((read += events.length), 'event')}`, bytesRead, totalBytes);
    }
    if (notes > MAX_SHOWN_NOTES_PER_FILE) report(`...and ${countOf(notes - MAX_SHOWN_NOTES_PER_FILE, 'more note')}.`);
    if (read === readBefore) report(`${name} holds no events.`);
  }
  progress.clear();
  if (timeless > 0) report(`No ${plan.input.time} in ${countOf(timeless, 'event')}, so the time of sending counts.`);
  if (invalid > MAX_SHOWN_FAULTS) report(`...and ${countOf(invalid - MAX_SHOWN_FAULTS, 'more invalid event')}.`);
}

/** `--time-zone` takes the place of `input.timeZone`. */
export function inTimeZone(plan: Plan, { timeZone }: FileConventions): Plan {
  return timeZone === undefined ? plan : { ...plan, input: { ...plan.input, timeZone } };
}

/** Files stand for records of the plan's first topic, which `--topic` chooses. */
export function fromTopic(plan: Plan, { topic }: { readonly topic?: string }): Plan {
  const { topics } = plan.input;
  if (topic === undefined) return plan;
  if (!topics.includes(topic))
    throw new UsageError(`--topic: the pipeline does not read ${topic}. ${suggest(topic, topics)}`);
  return { ...plan, input: { ...plan.input, topics: [topic, ...topics.filter((it) => it !== topic)] } };
}

/** Finds a misspelt path or zone before anything has been done with the files ahead of it. */
export async function expectFiles(files: readonly string[], { timeZone }: FileConventions): Promise<void> {
  const zoneProblem = timeZone === undefined ? undefined : checkTimeZone(timeZone);
  if (zoneProblem !== undefined) throw new UsageError(`--time-zone: ${zoneProblem}`);
  for (const file of files.filter((path) => path !== '-')) {
    await access(file, constants.R_OK).catch(({ code }: NodeJS.ErrnoException) => {
      throw new UsageError(`Cannot read ${file}: ${code === 'ENOENT' ? 'there is no such file' : code}.`);
    });
  }
}

/** Fails wherever reading the files would. It leaves out pipes, which can be read only once. */
export async function readThrough(
  plan: Plan,
  files: readonly string[],
  conventions: FileConventions,
  signal?: AbortSignal,
): Promise<void> {
  const options = { ...conventions, expected: expectedKeysOf(plan), onlyChecks: true };
  const progress = new ProgressLine();
  for (const file of files) {
    if (file === '-' || !(await stat(file)).isFile()) continue;
    try {
      for await (const { bytesRead, totalBytes } of readEventFile(file, options)) {
        signal?.throwIfAborted();
        progress.show(`Checking ${file}`, bytesRead, totalBytes);
      }
    } finally {
      progress.clear();
    }
  }
}
