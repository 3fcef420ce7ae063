import { access, constants } from 'node:fs/promises';
import { EventBatch, EventDecoder, type TextColumn } from '@windrow/events';
import { readEventFile } from '@windrow/files';
import { eventKeysOf, type Plan } from '@windrow/pipeline';
import { UsageError } from '@windrow/runtime';
import { ProgressLine } from './progress-line';
import { countOf, printable } from './text-table';

const MAX_SHOWN_FAULTS = 5;

export interface FileEvent {
  readonly json: Buffer;
  /** Absent if the event is invalid. */
  readonly visitor?: Buffer;
}

/** The events of files in order, a chunk at a time. It shows progress, and names the first invalid events by line. */
export async function* eventsOfFiles(plan: Plan, files: readonly string[]): AsyncIterable<FileEvent[]> {
  const batch = new EventBatch(plan.fields);
  const decoder = new EventDecoder(plan.input, plan.fields, batch);
  const visitors = batch.column(plan.input.visitor) as TextColumn;
  const expectedKeys = eventKeysOf(plan);
  const progress = new ProgressLine();
  let [read, invalid, timeless] = [0, 0, 0];

  for (const file of files) {
    for await (const { events, lines, bytesRead, totalBytes } of readEventFile(file, { expectedKeys })) {
      const nowMs = Date.now();
      yield events.map((json, index) => {
        batch.clear();
        const fault = decoder.decode(0, 0, batch.text.raw(json).length, nowMs, nowMs);
        if (fault === undefined) {
          if (batch.timesMs[0] === nowMs) timeless++;
          return { json, visitor: Buffer.from(batch.text.bytes.subarray(visitors.starts[0], visitors.ends[0])) };
        }
        if (++invalid <= MAX_SHOWN_FAULTS) {
          progress.clear();
          console.error(printable(`${file}:${lines[index]}: invalid: ${fault}`));
        }
        return { json };
      });
      progress.show(`${file}: ${countOf((read += events.length), 'event')}`, bytesRead, totalBytes);
    }
  }
  progress.clear();
  if (timeless > 0)
    console.error(`No ${plan.input.time} in ${countOf(timeless, 'event')}, so the time of sending counts.`);
  if (invalid > MAX_SHOWN_FAULTS) console.error(`...and ${countOf(invalid - MAX_SHOWN_FAULTS, 'more invalid event')}.`);
}

/** Finds a misspelt path before anything has been done with the files ahead of it. */
export async function expectFiles(files: readonly string[]): Promise<void> {
  for (const file of files.filter((path) => path !== '-')) {
    await access(file, constants.R_OK).catch(({ code }: NodeJS.ErrnoException) => {
      throw new UsageError(`Cannot read ${file}: ${code === 'ENOENT' ? 'there is no such file' : code}.`);
    });
  }
}
