import { STATUS_CODES } from 'node:http';
import { UnavailableError, UsageError } from '@windrow/runtime';
import type { FastifyReply } from 'fastify';
import * as z from 'zod';

export const PROBLEM_TYPE = 'application/problem+json';
export const problemSchema = z.object({ title: z.string(), status: z.int(), detail: z.string() });

const RETRY_AFTER_SECONDS = 5;

/** A request that cannot be answered, and whose sender is told why. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** What a caller may know of an error. Messages that were written for operators name servers, and stay in the log. */
export function problemOf(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof UsageError) return new Problem(400, error.message);
  if (error instanceof UnavailableError) {
    return new Problem(503, "A server that this service needs is busy or away. Try again; the service's log has more.");
  }
  // Fastify's own refusals, such as that of a malformed URL.
  const { statusCode = 500, message } = error as Error & { statusCode?: number };
  return statusCode < 500 ? new Problem(statusCode, message) : new Problem(500, "The service's log has the cause.");
}

/** Replies in the form of RFC 9457. */
export function sendProblem(reply: FastifyReply, { status, message: detail }: Problem): void {
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 429 || status === 503) reply.header('retry-after', RETRY_AFTER_SECONDS);
  reply.code(status).type(PROBLEM_TYPE).send({ title: STATUS_CODES[status], status, detail });
}
