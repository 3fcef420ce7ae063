// LevelDB checksums all that it writes, but Node's binding offers no way to make it check. Left alone it would serve a
// damaged table: a wrong count, with no error.
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32c } from '@node-rs/crc32';
import { ByteReader } from '@windrow/bytes';

/** A store whose folder holds this file is discarded when it is next opened. */
export const CORRUPT_MARK = 'CORRUPT';
/** This file holds the id of the last run of a worker that found the store intact. */
const CHECKED_MARK = 'CHECKED';

// table   = block... footer
// block   = contents, compression:u8, maskedCrc32c:u32le
// footer  = handle of the meta index, handle of the index, padding to 40 bytes, magic:u64le
// handle  = offset:varint, size:varint
// index   = (shared:varint, keyLength:varint, valueLength:varint, key, handle)..., restart:u32le..., restarts:u32le
const FOOTER_BYTES = 48;
const MAGIC = 0xdb4775248b80fb57n;

/**
 * A run checks a store only when it first opens it. Reading every table takes seconds, and rows would wait for that
 * whenever a standby takes over or a task restarts. Damage while the run has the store goes unseen either way.
 */
export async function tablesAreIntact(path: string, runId?: string): Promise<boolean> {
  const names = await readdir(path).catch((): string[] => []);
  if (names.includes(CORRUPT_MARK)) return false;
  if (runId !== undefined && runId === (await readFile(join(path, CHECKED_MARK), 'utf8').catch(() => ''))) return true;
  for (const name of names.filter((it) => it.endsWith('.ldb'))) {
    if (!isIntact(await readFile(join(path, name)))) return false;
  }
  return true;
}

/** Without the mark the store is only checked again, so a failure to write it is no fault. */
export async function markChecked(path: string, runId: string): Promise<void> {
  await writeFile(join(path, CHECKED_MARK), runId).catch(() => undefined);
}

function isIntact(table: Buffer): boolean {
  // A crash can leave a table half written. LevelDB deletes it; if it does need the file, its first read fails loudly.
  if (table.length < FOOTER_BYTES || table.readBigUInt64LE(table.length - 8) !== MAGIC) return true;
  try {
    const footer = new ByteReader(table, table.length - FOOTER_BYTES);
    for (const index of [checkedBlock(table, footer), checkedBlock(table, footer)]) {
      const entries = new ByteReader(index, 0, index.length - 4 * (index.readUInt32LE(index.length - 4) + 1));
      while (!entries.done) {
        const [, keyLength] = [entries.varint(), entries.varint(), entries.varint()];
        entries.skip(keyLength);
        checkedBlock(table, entries);
      }
    }
    return true;
  } catch {
    return false;
  }
}

/** The contents of the block that the next handle points to. The store compresses none. */
function checkedBlock(table: Buffer, handles: ByteReader): Buffer {
  const start = handles.varint();
  const end = start + handles.varint() + 1;
  const block = table.subarray(start, end);
  const crc = crc32c(block);
  if ((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0 !== table.readUInt32LE(end)) throw new Error('Bad checksum.');
  return block.subarray(0, -1);
}
