import { isUtf8 } from 'node:buffer';
import type { Blocks, Sampled } from './blocks';
import { MalformedFileError } from './file-errors';
import { countLineEnds } from './lines';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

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
export async function* toUtf8({ sample, blocks }: Sampled): Blocks {
  const encoding = detectEncoding(sample);
  if (encoding !== 'utf-8') return yield* transcode(blocks, encoding);
  let markBytes = sample.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  for await (const block of blocks) {
    yield block.subarray(markBytes);
    markBytes = 0;
  }
}

/** Refuses whole lines that are not UTF-8. Which code page they are in cannot be told, and a guess would alter text. */
export function requireUtf8(lines: Buffer, firstLine: number): void {
  if (isUtf8(lines)) return;
  const repaired = Buffer.from(lines.toString());
  const faultAt = lines.findIndex((byte, index) => byte !== repaired[index]);
  const line = firstLine + countLineEnds(lines.subarray(0, faultAt));
  throw new MalformedFileError(line, 'This line is not UTF-8. Save the file as UTF-8, or convert it with iconv.');
}

function detectEncoding(sample: Buffer): Encoding {
  const start = sample.toString('hex', 0, 8);
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(start));
  if (other !== undefined) throw new MalformedFileError(undefined, `The file is ${other[1]}.`);
  // UTF-16 without its mark still shows by the zero beside each ASCII character.
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  return /^(feff|00(?!00)..00(?!00)..)/.test(start) ? 'utf-16be' : 'utf-8';
}

async function* transcode(blocks: Blocks, encoding: Encoding): Blocks {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (block?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(block, { stream: block !== undefined }));
    } catch {
      throw new MalformedFileError(undefined, 'The file starts as UTF-16, but is damaged or cut short.');
    }
  };
  for await (const block of blocks) yield decode(block);
  yield decode();
}
