import { once } from 'node:events';

const WRITE_AT_CHARACTERS = 1 << 16;

/** Writes lines to standard output, no faster than they are read. */
export async function print(lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
  let text = '';
  for await (const line of lines) {
    text += `${line}\n`;
    if (text.length < WRITE_AT_CHARACTERS) continue;
    await printBytes(text);
    text = '';
  }
  process.stdout.write(text);
}

export async function printBytes(bytes: Buffer | string): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
}
