// The entry point of the thread behind `readAhead`.
import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { OperatorError, UsageError } from '@windrow/runtime';
import type { FromReader, PackedChunk, ReaderSettings } from './read-ahead';
import { type EventChunk, readEventFile } from './read-event-file';

/** Chunks are about a megabyte each. */
const MAX_CHUNKS_AHEAD = 32;

const port = parentPort as MessagePort;

function post(message: FromReader): void {
  port.postMessage(message, message.kind === 'chunk' ? [message.chunk.bytes] : []);
}

function pack({ events, ...rest }: EventChunk): PackedChunk {
  const ends = new Uint32Array(events.length);
  const bytes = new Uint8Array(events.reduce((start, { length }, index) => (ends[index] = start + length), 0));
  events.forEach((event, index) => bytes.set(event, ends[index] - event.length));
  return { ...rest, bytes: bytes.buffer, ends };
}

async function read({ path, options }: ReaderSettings): Promise<void> {
  const taken = on(port, 'message');
  const onNote = (line: number, message: string): void => post({ kind: 'note', line, message });
  let posted = 0;
  try {
    for await (const chunk of readEventFile(path, { ...options, onNote })) {
      post({ kind: 'chunk', chunk: pack(chunk) });
      if (++posted >= MAX_CHUNKS_AHEAD) await taken.next();
    }
    post({ kind: 'end' });
  } catch (error) {
    // Any other error is a bug, and reaches the main thread with its stack.
    if (!(error instanceof UsageError || error instanceof OperatorError)) throw error;
    post({ kind: 'fault', isUsage: error instanceof UsageError, message: error.message });
  }
}

void read(workerData as ReaderSettings);
