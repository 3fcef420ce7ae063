import type { FastifyReply, FastifyRequest } from 'fastify';

const PREFLIGHT_KEPT_SECONDS = 86_400;

/** A beacon always goes with credentials, which a `*` does not allow. They gain a page nothing: no cookie is read. */
export function allowOrigin({ headers: { origin } }: FastifyRequest, reply: FastifyReply): void {
  if (origin === undefined) return;
  reply.headers({
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    'access-control-expose-headers': 'retry-after',
  });
}

export function answerPreflight(request: FastifyRequest, reply: FastifyReply): void {
  allowOrigin(request, reply);
  reply.headers({
    'access-control-allow-methods': 'GET, POST',
    'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
    'access-control-max-age': PREFLIGHT_KEPT_SECONDS,
  });
  reply.code(204).send();
}
