#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { OperatorError, UnavailableError, UsageError } from '@windrow/runtime';
import { CommanderError } from 'commander';
import { program } from './program';

function exitCodeOf(error: unknown): number {
  // Commander has said its piece already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const isExpected = [UsageError, OperatorError, UnavailableError].some((kind) => error instanceof kind);
  console.error(isExpected ? (error as Error).message : error);
  return error instanceof UsageError ? 2 : 1;
}

// State lies in typed arrays, so each thread's heap is small. By default it may then grow by less than the young
// generation holds, and V8 begins the next full collection as soon as one ends. The flag holds for the whole process,
// which is why `runWorker` does not set it.
setFlagsFromString('--heap-growing-percent=200');

// A reader that has seen enough, such as `head`, is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : exitCodeOf(error)),
);

program.parseAsync().catch((error: unknown) => {
  process.exitCode = exitCodeOf(error);
});
