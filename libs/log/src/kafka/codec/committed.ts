import { recordsOf } from '../../records';
import type { StoredBatch } from './batch-decoder';

/** A control record's key is a version (int16) and a type (int16). */
const ABORT_MARKER_TYPE = 0;

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

/**
 * Drops the markers and the aborted data from one fetch. The broker sends both, with a list of the aborted
 * transactions that overlap the fetch. Each runs from its first offset to its producer's next abort marker.
 */
export function committedBatches(
  batches: readonly StoredBatch[],
  aborted: readonly AbortedTransaction[],
): StoredBatch[] {
  // The broker lists them in the order in which they ended. Here the next to begin comes last.
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const abortingProducers = new Set<bigint>();
  const committed: StoredBatch[] = [];

  for (const batch of batches) {
    // Several may begin at once: a fetch can start inside any number of transactions.
    for (let next = upcoming.at(-1); next && next.firstOffset < batch.nextOffset; next = upcoming.at(-1)) {
      abortingProducers.add(next.producerId);
      upcoming.pop();
    }
    if (!batch.isTransactional || !abortingProducers.has(batch.producerId)) {
      if (!batch.isControl) committed.push(batch);
    } else if (isAbortMarker(batch)) {
      abortingProducers.delete(batch.producerId);
    }
  }
  return committed;
}

/** Only a control batch can be one. A data record may have the very same key: it is a Java integer 0. */
function isAbortMarker(batch: StoredBatch): boolean {
  if (!batch.isControl) return false;
  const key = Array.from(recordsOf(batch.decode())).at(0)?.key;
  return !!key && key.length >= 4 && key.readInt16BE(2) === ABORT_MARKER_TYPE;
}
