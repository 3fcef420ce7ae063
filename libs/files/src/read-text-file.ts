import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { OperatorError, UsageError } from '@windrow/runtime';
import { sampled } from './blocks';
import { requireUtf8, toUtf8 } from './encodings';
import { explainFileError, MalformedFileError } from './file-errors';

/** Reads a small file of settings, in UTF-8 or UTF-16. Anything wrong with it is a `UsageError`. */
export async function readTextFile(path: string, maxBytes: number): Promise<string> {
  try {
    // `end` is inclusive, so this reads the one byte more that shows a file to be too large.
    const file = createReadStream(path, { end: maxBytes });
    const start = await sampled([await buffer(file)]);
    if (file.bytesRead > maxBytes) {
      throw new MalformedFileError(undefined, `The file has over ${maxBytes} bytes. Is it the right one?`);
    }
    const bytes = await buffer(toUtf8(start));
    requireUtf8(bytes, 1, () => 'Save the file as UTF-8.');
    return bytes.toString();
  } catch (cause) {
    const error = explainFileError(cause, path);
    throw error instanceof OperatorError ? new UsageError(error.message, { cause }) : error;
  }
}
