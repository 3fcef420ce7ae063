import { ByteReader, ByteWriter } from '@windrow/bytes';

/**
 * The events that pages have got since the last commit. They are written to one log, so that none makes an object or
 * touches memory of its page's. One pass then sorts them by page, for the flush.
 *
 *   entry = page:varint, event:sized
 */
export class Arrivals {
  private log = new ByteWriter();
  /** By page, where its events end in `sorted`. They start where those of the page before end. */
  private ends: Int32Array | undefined;
  private sorted = new ByteWriter();
  private pages = 0;

  get memoryBytes(): number {
    return this.log.length + this.sorted.length;
  }

  add(page: number, event: ByteWriter): void {
    this.pages = Math.max(this.pages, page + 1);
    this.log.varint(page).varint(event.length).rawFrom(event, 0, event.length);
  }

  /** Appends a page's events to `text`. From the first call on, nothing may be added. */
  copy(page: number, text: ByteWriter): void {
    const ends = (this.ends ??= this.sort());
    text.rawFrom(this.sorted, page === 0 ? 0 : ends[page - 1], ends[page]);
  }

  /** A counting sort. */
  private sort(): Int32Array {
    const { log } = this;
    const places = new Int32Array(this.pages + 1);
    for (const reader = new ByteReader(log.view()); !reader.done;) {
      const page = reader.varint();
      const length = reader.varint();
      places[page + 1] += length;
      reader.skip(length);
    }
    for (let page = 1; page <= this.pages; page++) places[page] += places[page - 1];
    const sorted = (this.sorted = new ByteWriter(log.length));
    for (const reader = new ByteReader(log.view()); !reader.done;) {
      const page = reader.varint();
      sorted.length = places[page];
      places[page] = sorted.rawFrom(log, reader.skip(reader.varint()), reader.position).length;
    }
    this.log = new ByteWriter();
    return places;
  }
}
