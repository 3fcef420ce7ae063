import { stat } from 'node:fs/promises';
import { isModulePath, localFilesOf } from '@windrow/code';
import { systemClock } from '@windrow/runtime';

/** Polled, since editors replace a file in ways that a watch on it does not survive. */
const POLL_MS = 300;

/** Watches a pipeline's file, or its module and all that this imports, from the moment that it is made. */
export class FileChanges {
  private constructor(
    private readonly files: readonly string[],
    private readonly stamp: string,
  ) {}

  static async since(path: string): Promise<FileChanges> {
    const files = isModulePath(path) ? await localFilesOf(path) : [path];
    return new FileChanges(files, await stampOf(files));
  }

  /** Resolves once a file has changed, or `signal` aborts. */
  async wait(signal: AbortSignal): Promise<void> {
    do await systemClock.sleep(POLL_MS, signal);
    while (!signal.aborted && (await stampOf(this.files)) === this.stamp);
  }
}

async function stampOf(files: readonly string[]): Promise<string> {
  const stats = await Promise.all(files.map((file) => stat(file).catch(() => undefined)));
  return stats.map((it) => `${it?.mtimeMs} ${it?.size}`).join();
}
