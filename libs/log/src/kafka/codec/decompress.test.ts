import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { compressFrameSync, decompressFrameSync } from 'lz4-napi';
import { compressSync as snappy } from 'snappy';
import { decompress, MAX_PLAIN_BYTES } from './decompress';
import { CODEC } from './layout';
import { compressLz4 } from './lz4';

const PLAIN = Buffer.from('windrow '.repeat(40) + Array.from({ length: 60 }, (_, n) => n * n).join(''));

// PLAIN, as written by the reference tools: zstd on a file, zstd on a pipe, and lz4 -BX --content-size.
const ZSTD_SIZED = Buffer.from(
  'KLUv/WQCAZ0DAFLMGRGwV3IHCGoapiAtkS0rsDhkF5tGHfEyHAuhwjuvYRU4mZJwKqvgRVJ0fO+sDtt4kjfK2u6O+ZyQs2wfrdTmS1+nE87gYKEd5JRO10qdo4wPLRTS371246Rt6tch9N4JYEBQEDAgMAgCAImegqyZWrjW822E',
  'base64',
);
const ZSTD_STREAMED = Buffer.from(
  'KLUv/QBYnQMAUswZEbBXcgcIahqmIC2RLSuwOGQXm0Yd8TIcC6HCO69hFTiZknAqq+BFUnR876wO23iSN8ra7o75nJCzbB+t1OZLX6cTzuBgoR3klE7XSp2jjA8tFNLfvXbjpG3q1yH03glgQFAQMCAwCAIAiZ6CrJlauA==',
  'base64',
);
const LZ4_WITH_CHECKSUMS = Buffer.from(
  'BCJNGHxAAgIAAAAAAAAa0AAAAI93aW5kcm93IAgA/ybxejAxNDkxNjI1MzY0OTY0ODExMDAxMjExNDQxNjkxOTYyMjUyNTYyODkzMjQzNjE0MDA0NDE0ODQ1Mjk1NzY2MjU2NzY3Mjk3ODQ4NDE5MDA5NjExMDI0MTA4OTExNTYxMjI1MTI5NjEzNjkxNDQ0MTUyMTE2MDAxNjgxMTc2NDE4NDkxOTM2MjAyGgDwJTIyMDkyMzA0MjQwMTI1MDAyNjAxMjcwNDI4MDkyOTE2MzAyNTMxMzYzMjQ5MzM2NDM0ODH2xEbZAAAAAGC0qqM=',
  'base64',
);

function xerial(blocks: Buffer[]) {
  const header = Buffer.from('82534e41505059000000000100000001', 'hex');
  const sized = (block) => [Buffer.from(block.length.toString(16).padStart(8, '0'), 'hex'), block];
  return Buffer.concat([header, ...blocks.flatMap(sized)]);
}

const SAMPLES: [string, number, Buffer][] = [
  ['gzip', CODEC.gzip, gzipSync(PLAIN)],
  ['bare snappy', CODEC.snappy, snappy(PLAIN)],
  ['framed snappy', CODEC.snappy, xerial([snappy(PLAIN.subarray(0, 100)), snappy(PLAIN.subarray(100))])],
  ['lz4', CODEC.lz4, compressFrameSync(PLAIN)],
  ['lz4 with checksums and a size', CODEC.lz4, LZ4_WITH_CHECKSUMS],
  ['zstd with a size', CODEC.zstd, ZSTD_SIZED],
  ['zstd as a stream', CODEC.zstd, ZSTD_STREAMED],
];

describe.each(SAMPLES)('%s', (_name, codec, data) => {
  test('is read', () => {
    expect(decompress(codec, data)).toEqual(PLAIN);
  });

  test('when damaged, gives bounded bytes or an error', () => {
    const damage = fc.array(fc.tuple(fc.nat(data.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(damage, fc.nat(2 * data.length), (changes, length) => {
      const damaged = Buffer.from(data);
      for (const [at, byte] of changes) damaged[at] = byte;
      try {
        return decompress(codec, damaged.subarray(0, length)).length <= MAX_PLAIN_BYTES;
      } catch (error) {
        return error.message.length > 0;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1_000 });
  });
});

test("our lz4 frames and the library's agree, whether or not the blocks shrink", () => {
  const part = fc.record({ seed: fc.nat(), length: fc.nat(150_000), noisy: fc.boolean() });
  const property = fc.property(fc.array(part, { minLength: 1, maxLength: 3 }), (parts) => {
    const plain = Buffer.concat(
      parts.map(({ seed, length, noisy }) =>
        Buffer.alloc(length + 1).map((_, at) => (noisy ? (seed = (Math.imul(seed, 1664525) + 1) | 0) >>> 24 : at % 7)),
      ),
    );
    const frame = Buffer.concat(compressLz4(plain));
    const readings = [decompressFrameSync(frame), ...[frame, compressFrameSync(plain)].map((it) => decompress(3, it))];
    return readings.every((reading) => reading.equals(plain));
  });
  fc.assert(property, { seed: 2, numRuns: 25 });
});

describe('a small input that would fill the memory is refused', () => {
  const MIB = Buffer.alloc(2 ** 20);
  const times = (count, piece) => Array.from({ length: count }, () => piece);
  const zstd = (hex) => Buffer.from(`28b52ffd${hex}`, 'hex');
  const lz4 = compressLz4(MIB);

  test.each([
    ['gzip', CODEC.gzip, Buffer.concat(times(129, gzipSync(MIB)))],
    ['snappy, by its length', CODEC.snappy, Buffer.from('ffffffff0f00', 'hex')],
    ['snappy, by its blocks', CODEC.snappy, xerial(times(129, snappy(MIB)))],
    ['lz4', CODEC.lz4, Buffer.concat([lz4[0], ...times(129, lz4.slice(1, -1)).flat(), lz4.at(-1)])],
    ['zstd, by its window', CODEC.zstd, zstd('00a0010000')],
    ['zstd, by its size', CODEC.zstd, zstd('a000000040010000')],
    ['zstd, by its blocks', CODEC.zstd, zstd(`0058${'02001000'.repeat(1025)}010000`)],
  ])('%s', (_name, codec, data) => {
    expect(() => decompress(codec, data)).toThrow(String(MAX_PLAIN_BYTES));
  });
});
