import { STATUS_CODES } from 'node:http';
import { type Logger, UnavailableError } from '@windrow/runtime';
import type { FastifyReply } from 'fastify';

/** A request that cannot be answered, and whose sender is told why. */
export class Problem extends Error {
  constructor(
    readonly statusCode: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** Replies in the form of RFC 9457. */
export function sendProblem(reply: FastifyReply, error: Error & { statusCode?: number }, logger: Logger): FastifyReply {
  const status = error instanceof UnavailableError ? 503 : (error.statusCode ?? 500);
  if (status === 500) logger.error(error);
  const detail = status === 500 ? "The service's log has the cause." : error.message;
  return reply.code(status).type('application/problem+json').send({ title: STATUS_CODES[status], status, detail });
}
