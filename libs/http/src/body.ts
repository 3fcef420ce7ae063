import type { IncomingMessage } from 'node:http';
import { createGunzip } from 'node:zlib';
import { Problem } from './problems';

const GZIP_MAGIC = 0x1f8b;

export interface BodyLimits {
  /** As sent, and again once unpacked. */
  readonly maxBytes: number;
  /** Told of each piece before it is kept. It may throw, to refuse the request. */
  hold(bytes: number): void;
}

/** A request's body, whatever type it claims. gzip is also known by its first bytes, as a beacon can set no header. */
export async function readBody(request: IncomingMessage, limits: BodyLimits): Promise<Buffer> {
  const encoding = request.headers['content-encoding']?.toLowerCase() || 'identity';
  if (!['identity', 'gzip', 'x-gzip'].includes(encoding)) {
    throw new Problem(415, `The encoding ${JSON.stringify(encoding)} is not known. Send the body plain, or as gzip.`);
  }
  if (Number(request.headers['content-length']) > limits.maxBytes) throw tooLarge('The body', limits);
  const sent = await gather(request, 'The body', limits);
  if (encoding === 'identity' && (sent.length < 2 || sent.readUInt16BE() !== GZIP_MAGIC)) return sent;

  const gunzip = createGunzip().end(sent);
  try {
    return await gather(gunzip, 'The unpacked body', limits);
  } catch (error) {
    throw error instanceof Problem ? error : new Problem(400, `The body is not gzip (${(error as Error).message}).`);
  } finally {
    gunzip.destroy();
  }
}

/** After a refusal the stream flows on into nothing. Cut off, its sender would see a broken pipe and not the reason. */
function gather(stream: NodeJS.ReadableStream, subject: string, limits: BodyLimits): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const pieces: Buffer[] = [];
    let bytes = 0;
    const keep = (piece: Buffer): void => {
      try {
        if ((bytes += piece.length) > limits.maxBytes) throw tooLarge(subject, limits);
        limits.hold(piece.length);
        pieces.push(piece);
      } catch (error) {
        stream.off('data', keep);
        pieces.length = 0;
        reject(error);
      }
    };
    stream.on('data', keep).on('error', reject);
    stream.on('end', () => resolve(Buffer.concat(pieces.splice(0))));
  });
}

function tooLarge(subject: string, { maxBytes }: BodyLimits): Problem {
  return new Problem(413, `${subject} has more than ${maxBytes} bytes. Send it in smaller requests.`);
}
