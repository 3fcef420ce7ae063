import { gunzipSync } from 'node:zlib';
import { ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { CODEC } from './layout';
import { decompressLz4 } from './lz4';
import { snappyBlocks } from './snappy';
import { decompressZstd } from './zstd';

/** Over a hundred times Kafka's default limit on a stored batch. It stops a small batch from exhausting memory. */
export const MAX_PLAIN_BYTES = 128 * 1024 * 1024;

/** The result may lie in `scratch`, if one is given. */
export function decompress(codec: number, data: Buffer, scratch?: ByteWriter): Buffer {
  switch (codec) {
    case CODEC.none:
      return data;
    case CODEC.gzip:
      return gunzip(data);
    case CODEC.snappy:
      return join(snappyBlocks(data, MAX_PLAIN_BYTES));
    case CODEC.lz4: {
      const out = scratch?.reset() ?? new ByteWriter();
      decompressLz4(data, out, MAX_PLAIN_BYTES);
      return join([out.view()]);
    }
    case CODEC.zstd:
      return decompressZstd(data, MAX_PLAIN_BYTES);
    default:
      throw new MalformedBytesError(`Its compression type ${codec} is unknown.`);
  }
}

function gunzip(data: Buffer): Buffer {
  try {
    return gunzipSync(data, { maxOutputLength: MAX_PLAIN_BYTES });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
  }
}

function tooLarge(): Error {
  return new MalformedBytesError(`It expands past ${MAX_PLAIN_BYTES} bytes.`);
}

function join(source: Iterable<Buffer>): Buffer {
  const blocks: Buffer[] = [];
  let totalBytes = 0;
  for (const block of source) {
    totalBytes += block.length;
    if (totalBytes > MAX_PLAIN_BYTES) throw tooLarge();
    blocks.push(block);
  }
  return blocks.length === 1 ? blocks[0] : Buffer.concat(blocks, totalBytes);
}
