// LevelDB can lose a stretch of writes and keep later ones, without a word: when its write-ahead log is damaged, its
// manifest is cut short, or its CURRENT file is gone. The stamp would then vouch for entries that are not there.
//
// So each write puts a numbered link and deletes the one before, and the first also puts link 0, which stays. After a
// hole, the link from before it is still there, or else link 0 is not.
import type { Level } from 'level';
import type { Change } from './store';

/** Past all of a store's own keys. */
const LINK_SPACE = 0xff;
const NUMBER_BYTES = 6;

export class WriteChain {
  private constructor(private lastLink: number) {}

  /** Rejects if the chain is broken. Writes that are missing only from the end leave it whole. */
  static async read(level: Level<Buffer, Buffer>): Promise<WriteChain> {
    const keys = await level.keys({ gte: linkKey(0), limit: 3 }).all();
    const links = keys.map((key) => key.readUIntBE(1, NUMBER_BYTES));
    if (links.length > 0 && (links.length !== 2 || links[0] !== 0)) throw new Error('some of its writes are missing');
    return new WriteChain(links.at(-1) ?? 0);
  }

  /** What the next write must hold. */
  extend(): Change[] {
    const previous = this.lastLink++;
    return [
      { key: linkKey(previous), value: previous === 0 ? Buffer.of() : null },
      { key: linkKey(this.lastLink), value: Buffer.of() },
    ];
  }
}

function linkKey(link: number): Buffer {
  const key = Buffer.alloc(1 + NUMBER_BYTES, LINK_SPACE);
  key.writeUIntBE(link, 1, NUMBER_BYTES);
  return key;
}
