// Reads a large file on a thread of its own, so that one core splits it into events while another counts or sends them.
import { on } from 'node:events';
import { stat } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker as Thread } from 'node:worker_threads';
import { OperatorError, UsageError } from '@windrow/runtime';
import type { EventFileOptions } from './options';
import { unpack } from './packed-events';
import { type EventChunk, type PackedChunk, readEventFile } from './read-event-file';

/** A smaller file is read in less time than a thread takes to start. */
const MIN_BYTES_FOR_THREAD = 16 << 20;

export interface ReaderSettings {
  readonly path: string;
  readonly options: Omit<EventFileOptions, 'onNote' | 'stdin'>;
}

export type FromReader =
  | { readonly kind: 'chunk'; readonly chunk: PackedChunk }
  | { readonly kind: 'note'; readonly line: number; readonly message: string }
  | { readonly kind: 'fault'; readonly isUsage: boolean; readonly message: string }
  | { readonly kind: 'end' };

/** Gives the chunks, notes and errors of `readEventFile`, in the same order. */
export async function* readAhead(path: string, options: EventFileOptions): AsyncIterable<EventChunk> {
  const stats = path === '-' ? undefined : await stat(path).catch(() => undefined);
  if (!stats?.isFile() || stats.size < MIN_BYTES_FOR_THREAD || availableParallelism() === 1)
    return yield* readEventFile(path, options);

  const workerData = { path, options: { ...options, onNote: undefined, stdin: undefined } };
  const thread = new Thread(join(__dirname, 'reader-thread.js'), { workerData });
  try {
    for await (const [message] of on(thread, 'message') as AsyncIterable<[FromReader]>) {
      if (message.kind === 'end') return;
      if (message.kind === 'fault') throw new (message.isUsage ? UsageError : OperatorError)(message.message);
      if (message.kind === 'note') {
        options.onNote?.(message.line, message.message);
      } else {
        thread.postMessage('taken');
        yield unpack(message.chunk);
      }
    }
  } finally {
    await thread.terminate();
  }
}
