import type { ObjectKind } from '../state/object-map';

/**
 * Where one visitor's timeline begins.
 *
 *   key    = visitor:scalar
 *   value  = newestHour:zigzag, carry:sized, then for each open page how many hours before the newest it is:varint
 */
export interface Head {
  /** Of the pages that may still get events, ascending. */
  readonly hours: number[];
  /** Of any page that the visitor has had. */
  newestHour: number;
  /** What the fold made of the pages that are gone. */
  carry: string;
}

const HEAD_BYTES = 100;

export function headKind(expiresAtMs: (head: Head) => number): ObjectKind<Head> {
  return {
    read(reader) {
      const head: Head = { hours: [], newestHour: reader.zigzag(), carry: reader.sizedText('latin1') };
      while (!reader.done) head.hours.push(head.newestHour - reader.varint());
      return head;
    },
    write({ hours, newestHour, carry }, writer) {
      writer.zigzag(newestHour).sizedText(carry, 'latin1');
      for (const hour of hours) writer.varint(newestHour - hour);
    },
    dueMs: expiresAtMs,
    memoryBytes: ({ hours, carry }) => HEAD_BYTES + 8 * hours.length + carry.length,
    expire(head, watermarkMs) {
      const isEmpty = head.hours.length === 0 && head.carry === '';
      return isEmpty || expiresAtMs(head) <= watermarkMs ? undefined : head;
    },
  };
}
