import { isAscii, isUtf8 } from 'node:buffer';
import type { Blocks, Sampled } from './blocks';
import { MalformedFileError, quoted } from './file-errors';
import { countLineEnds } from './lines';

/** First bytes, in hexadecimal, of files that are handed in by mistake. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, 'a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'an Excel workbook. Save it as CSV'],
  [/^5041523115/, 'a Parquet file. Export it as NDJSON or CSV'],
  [/^4f626a01/, 'an Avro file. Export it as NDJSON or CSV'],
  [/^(28b52ffd|fd377a585a|425a683.314159)/, 'compressed, but not by gzip. Unpack it first'],
  [/^(fffe0000|0000feff)/, 'UTF-32. Save it as UTF-8'],
];

/** The text as UTF-8 without a byte-order mark. Bytes that claim to be UTF-8 already are not checked. */
export async function* toUtf8({ sample, blocks }: Sampled, named = 'utf-8'): Blocks {
  const encoding = detectEncoding(sample) ?? named;
  if (encoding !== 'utf-8') return yield* transcode(blocks, encoding);
  let markBytes = sample.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  for await (const block of blocks) {
    yield block.subarray(markBytes);
    markBytes = 0;
  }
}

/** Refuses whole lines that are not UTF-8. Which code page they are in cannot be told, and a guess would alter text. */
export function requireUtf8(lines: Buffer, firstLine: number, advise = codePageAdvice): void {
  if (isUtf8(lines)) return;
  const line = firstLine + countLineEnds(lines.subarray(0, faultIn(lines)));
  throw new MalformedFileError(line, `This line is not UTF-8. ${advise(lines)}`);
}

/** For bytes that are not UTF-8. It shows the word at fault in the commonest code page, for a person to judge. */
export function codePageAdvice(bytes: Buffer): string {
  const at = faultIn(bytes);
  // As a stream, or some versions of Node take this code page for Latin-1, and lose the euro sign.
  const decode = (start: number, end: number): string =>
    new TextDecoder('windows-1252').decode(bytes.subarray(Math.max(0, start), end), { stream: true });
  const word = `${/\w*$/.exec(decode(at - 20, at))?.[0]}${/^[^\s",;|]*/.exec(decode(at, at + 20))?.[0]}`;
  return `Name the file's code page with --encoding: as windows-1252, it reads ${quoted(word)}.`;
}

function faultIn(bytes: Buffer): number {
  const repaired = Buffer.from(bytes.toString());
  return bytes.findIndex((byte, index) => byte !== repaired[index]);
}

/** What the file shows of itself. That outweighs a flag, which may be meant for another file of the same call. */
function detectEncoding(sample: Buffer): string | undefined {
  const start = sample.toString('hex', 0, 8);
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(start));
  if (other !== undefined) throw new MalformedFileError(undefined, `The file is ${other[1]}.`);
  // UTF-16 without its mark still shows by the zero beside each ASCII character.
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00)..)/.test(start)) return 'utf-16be';
  // Text in a code page is next to never valid UTF-8 by chance. The sample may end within a character.
  const whole = sample.subarray(0, sample.findLastIndex((byte) => byte < 0x80) + 1);
  return start.startsWith('efbbbf') || (!isAscii(whole) && isUtf8(whole)) ? 'utf-8' : undefined;
}

async function* transcode(blocks: Blocks, encoding: string): Blocks {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (block?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(block, { stream: block !== undefined }));
    } catch {
      const fault = encoding.startsWith('utf-16')
        ? 'The file starts as UTF-16, but is damaged or cut short.'
        : `The file is not in ${encoding}. Name another code page with --encoding.`;
      throw new MalformedFileError(undefined, fault);
    }
  };
  for await (const block of blocks) yield decode(block);
  yield decode();
}
