import { type ByteWriter, hashBytes } from '@windrow/bytes';

const MAX_LENGTH = 128;
const COUNT = 4096;

/** By hash. A newcomer takes the place of whatever was there. */
const recent = new Array<string>(COUNT).fill('');

/** Bytes as a latin1 string. Values repeat, and finding the last such string costs far less than making and collecting one. */
export function recentString(text: ByteWriter, start: number, end: number): string {
  const { bytes } = text;
  if (end - start > MAX_LENGTH) return bytes.toString('latin1', start, end);
  const place = hashBytes(text, start, end) % COUNT;
  const candidate = recent[place];
  let at = candidate.length === end - start ? start : -1;
  while (at >= start && at < end && candidate.charCodeAt(at - start) === bytes[at]) at++;
  return at === end ? candidate : (recent[place] = bytes.toString('latin1', start, end));
}
