// The entry point of the thread behind `readAhead`.
import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { OperatorError, UsageError } from '@windrow/runtime';
import { pack } from './packed-events';
import type { FromReader, ReaderSettings } from './read-ahead';
import { readChunks } from './read-event-file';

/** Chunks are about a megabyte each. */
const MAX_CHUNKS_AHEAD = 32;

const port = parentPort as MessagePort;

function post(message: FromReader): void {
  port.postMessage(message, message.kind === 'chunk' ? [message.chunk.bytes] : []);
}

async function read({ path, options }: ReaderSettings): Promise<void> {
  const taken = on(port, 'message');
  const onNote = (line: number, message: string): void => post({ kind: 'note', line, message });
  let posted = 0;
  try {
    for await (const chunk of readChunks(path, { ...options, onNote })) {
      post({ kind: 'chunk', chunk: 'events' in chunk ? pack(chunk) : chunk });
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
