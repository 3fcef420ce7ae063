import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { readAccessLog } from './access-log';
import { BLOCK_BYTES, type Blocks, gunzipIfPacked, type Sampled, sampled } from './blocks';
import { readCsv } from './csv/read-csv';
import { toUtf8 } from './encodings';
import { explainFileError } from './file-errors';
import { detectFormat, type Format } from './formats';
import { readJson } from './json';
import type { Events } from './lines';
import { readNdjson } from './ndjson';
import type { EventFileOptions } from './options';
import { type PackedEvents, unpack } from './packed-events';

interface PlaceInFile {
  readonly format: Format;
  /** Of the file as it is stored, so before unpacking. */
  readonly bytesRead: number;
  /** Unknown for a pipe. */
  readonly totalBytes?: number;
}

export type EventChunk = Events & PlaceInFile;
export type PackedChunk = PackedEvents & PlaceInFile;

/**
 * Reads NDJSON, JSON, CSV or an access log, gzipped or not, in file order and about a megabyte at a time. A wrong path is a
 * `UsageError`; content that cannot be split into events, or is ambiguous, is an `OperatorError` that names the line.
 */
export async function* readEventFile(path: string, options: EventFileOptions = {}): AsyncIterable<EventChunk> {
  for await (const chunk of readChunks(path, options)) yield 'events' in chunk ? chunk : unpack(chunk);
}

/** The same chunks, each in the form that its format's reader makes. */
export async function* readChunks(path: string, options: EventFileOptions): AsyncIterable<EventChunk | PackedChunk> {
  let source: Source | undefined;
  let bytesRead = 0;
  async function* counted(pieces: Blocks): Blocks {
    for await (const piece of pieces) {
      bytesRead += piece.length;
      yield piece;
    }
  }

  try {
    source = path === '-' ? { stream: options.stdin ?? process.stdin } : await openFile(path);
    const { stream, totalBytes } = source;
    const reread = totalBytes === undefined ? undefined : () => textOf(createReadStream(path, { start: 0 }), options);
    const text = await sampled(textOf(counted(stream), options));
    const format = detectFormat(text.sample);
    for await (const chunk of readEvents(format, text, options, reread)) {
      if (chunk.lines.length > 0 || options.onlyChecks) yield { ...chunk, format, bytesRead, totalBytes };
    }
  } catch (error) {
    throw explainFileError(error, nameOfFile(path));
  } finally {
    source?.stream.destroy();
  }
}

export function nameOfFile(path: string): string {
  return path === '-' ? 'standard input' : path;
}

interface Source {
  readonly stream: Readable;
  readonly totalBytes?: number;
}

async function openFile(path: string): Promise<Source> {
  const file = await open(path);
  const stats = await file.stat();
  // By position where it can be, since on some systems all who open `/dev/stdin` share one.
  const stream = file.createReadStream({ highWaterMark: BLOCK_BYTES, start: stats.isFile() ? 0 : undefined });
  return { stream, totalBytes: stats.isFile() ? stats.size : undefined };
}

async function* textOf(stored: Blocks, { encoding }: EventFileOptions): Blocks {
  yield* toUtf8(await sampled(gunzipIfPacked(await sampled(stored))), encoding);
}

function readEvents(
  format: Format,
  text: Sampled,
  options: EventFileOptions,
  reread?: () => Blocks,
): AsyncIterable<Events | PackedEvents> {
  switch (format) {
    case 'ndjson':
      return readNdjson(text.blocks);
    case 'json':
      return readJson(text.blocks);
    case 'access-log':
      // No line of a log can stop the reading, so a check need only find the lines.
      return options.onlyChecks ? readNdjson(text.blocks) : readAccessLog(text.blocks);
    case 'csv':
      return readCsv(text, options, reread);
  }
}
