import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { BLOCK_BYTES, type Blocks, gunzipIfPacked, sampled } from './blocks';
import { readCsv } from './csv';
import { toUtf8 } from './encodings';
import { explainFileError } from './file-errors';
import { detectFormat } from './formats';
import { readJson } from './json';
import type { Events } from './lines';
import { readNdjson } from './ndjson';

export interface EventFileOptions {
  /** The keys that the pipeline reads. CSV titles are matched to them whatever their case and spacing. */
  readonly expectedKeys?: readonly string[];
  /** What the path `-` reads. The default is standard input. */
  readonly stdin?: Readable;
}

export interface EventChunk extends Events {
  /** Of the file as it is stored, so before unpacking. */
  readonly bytesRead: number;
  /** Unknown for a pipe. */
  readonly totalBytes?: number;
}

/**
 * Reads NDJSON, JSON or CSV, gzipped or not, in file order and about a megabyte at a time. A wrong path is a
 * `UsageError`; content that cannot be split into events is an `OperatorError` that names the line.
 */
export async function* readEventFile(path: string, options: EventFileOptions = {}): AsyncIterable<EventChunk> {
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
    for await (const chunk of readEvents(counted(source.stream), options.expectedKeys ?? [])) {
      if (chunk.events.length > 0) yield { ...chunk, bytesRead, totalBytes: source.totalBytes };
    }
  } catch (error) {
    throw explainFileError(error, path === '-' ? 'standard input' : path);
  } finally {
    source?.stream.destroy();
  }
}

interface Source {
  readonly stream: Readable;
  readonly totalBytes?: number;
}

async function openFile(path: string): Promise<Source> {
  const file = await open(path);
  const stats = await file.stat();
  const stream = file.createReadStream({ highWaterMark: BLOCK_BYTES });
  return { stream, totalBytes: stats.isFile() ? stats.size : undefined };
}

async function* readEvents(stored: Blocks, expectedKeys: readonly string[]): AsyncIterable<Events> {
  const unpacked = gunzipIfPacked(await sampled(stored));
  const text = await sampled(toUtf8(await sampled(unpacked)));
  switch (detectFormat(text.sample)) {
    case 'ndjson':
      return yield* readNdjson(text.blocks);
    case 'json':
      return yield* readJson(text.blocks);
    case 'csv':
      return yield* readCsv(text, expectedKeys);
  }
}
