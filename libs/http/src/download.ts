import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';

/** A reader that takes nothing for this long is cut off, since its download holds things that others want. */
const MAX_STALL_MS = 60_000;

/** An answer that is sent while it is being made. */
export class Download {
  constructor(
    readonly mediaType: string,
    readonly fileName: string,
    /** `write` resolves when the reader is ready for more, and rejects once the reader has gone. */
    readonly produce: (write: (text: string) => Promise<void>) => Promise<void>,
  ) {}

  /** Nothing is sent before the first write, so a failure until then is an ordinary error reply. */
  async sendTo(reply: FastifyReply, gone: AbortSignal): Promise<void> {
    const response = reply.raw;
    const write = async (text: string): Promise<void> => {
      gone.throwIfAborted();
      if (!response.headersSent) this.begin(reply);
      if (response.write(text)) return;
      const stall = setTimeout(() => breakOff(response), MAX_STALL_MS);
      await once(response, 'drain', { signal: gone }).finally(() => clearTimeout(stall));
    };
    try {
      await this.produce(write);
      await write('');
      response.end();
    } catch (error) {
      if (response.headersSent) breakOff(response);
      throw error;
    }
  }

  private begin(reply: FastifyReply): void {
    reply.header('content-type', `${this.mediaType}; charset=utf-8`);
    reply.header('content-disposition', `attachment; filename="${this.fileName.replace(/[^\w.-]/g, '_')}"`);
    reply.hijack();
    for (const [name, value] of Object.entries(reply.getHeaders())) reply.raw.setHeader(name, value ?? '');
  }
}

/** A reset, because to a proxy that speaks HTTP/1.0 an orderly close is the end of a whole file. */
function breakOff({ socket }: ServerResponse): void {
  if (socket !== null && !socket.destroyed) socket.resetAndDestroy();
}
