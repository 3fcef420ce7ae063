import cors from '@fastify/cors';
import { explainListenError, type Logger } from '@windrow/runtime';
import fastify, { type FastifyReply } from 'fastify';
import { collectDefaultMetrics, Histogram, Registry } from 'prom-client';
import { type AccessRules, Gate } from './access';
import { Download } from './download';
import { withOperationalRoutes } from './operations';
import { Problem, problemOf, sendProblem } from './problems';
import type { Route } from './route';

const MAX_CONNECTIONS = 4096;
/** For receiving a request, not for answering it. */
const REQUEST_TIMEOUT_MS = 30_000;
/** Node's own bound on a request's line and headers. A path may hold ids as long as that allows. */
const MAX_PATH_PART_CHARACTERS = 16_384;
/** A beacon always goes with credentials, which a `*` does not allow. They gain a page nothing: no cookie is read. */
const ANY_PAGE = {
  origin: true,
  credentials: true,
  methods: 'GET, POST',
  exposedHeaders: 'retry-after',
  maxAge: 86_400,
  strictPreflight: false,
};
/** Given no reason, each abort would make an error of its own, stack and all. */
const CLOSED = new Error('The connection was closed.');

export interface HttpServerOptions extends AccessRules {
  readonly title: string;
  readonly host: string;
  readonly port: number;
  /** The variable that holds the keys, for messages. */
  readonly keysSetting: string;
  readonly routes: readonly Route[];
  /** Rejects while the service cannot do its work. */
  ready(): Promise<unknown>;
  /** For a service with metrics of its own. */
  readonly metrics?: Registry;
  readonly logger: Logger;
}

export interface HttpServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the routes, and `/healthz`, `/readyz`, `/metrics` and `/openapi.json` beside them. */
export async function startHttpServer(options: HttpServerOptions): Promise<HttpServer> {
  const { host, port, logger, metrics = new Registry() } = options;
  const gate = new Gate(options);
  gate.expectSafeToListen(host, options.keysSetting);

  collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 100 });
  const durations = new Histogram({
    name: 'windrow_http_request_duration_seconds',
    help: 'Time taken to answer, by route and status.',
    labelNames: ['route', 'status'],
    registers: [metrics],
  });

  const refuse = (error: unknown, reply: FastifyReply): void => {
    const problem = problemOf(error);
    if (problem !== error && problem.status >= 500) logger.error(error);
    if (!reply.sent) sendProblem(reply, problem);
  };
  const app = fastify({
    forceCloseConnections: true,
    requestTimeout: REQUEST_TIMEOUT_MS,
    // Node holds a request to the longer of its two timeouts, and by default looks only every 30 s.
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
    routerOptions: { maxParamLength: MAX_PATH_PART_CHARACTERS },
    frameworkErrors: (error, _, reply) => refuse(error, reply),
  });
  app.server.maxConnections = MAX_CONNECTIONS;
  // A body stays unread until its route asks for it.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.setErrorHandler((error, _, reply) => refuse(error, reply));
  app.setNotFoundHandler((_, reply) => refuse(new Problem(404, 'No such route. /openapi.json lists them.'), reply));

  await app.register(cors, { origin: false });

  for (const route of withOperationalRoutes(options.routes, { ...options, metrics })) {
    const url = route.path.replace(/\{(\w+)\}/g, ':$1');
    const config = { cors: route.crossOrigin ? ANY_PAGE : undefined };
    // The plugin answers a preflight before it reaches this handler.
    if (route.crossOrigin) app.options(url, { config }, () => undefined);
    app.route({
      method: route.method ?? 'GET',
      url,
      config,
      handler: async (request, reply) => {
        const closed = new AbortController();
        const stopTimer = durations.startTimer({ route: route.path });
        reply.raw.once('close', () => {
          closed.abort(CLOSED);
          stopTimer({ status: reply.statusCode });
        });
        reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
        try {
          const caller = gate.admit(request.headers, route.audience);
          const answer = await route.answer({ caller, gate, signal: closed.signal, request, reply });
          if (answer instanceof Download) await answer.sendTo(reply, closed.signal);
          else reply.send(answer);
        } catch (error) {
          // Work that stopped because its caller left has not failed.
          if (!closed.signal.aborted) refuse(error, reply);
        }
      },
    });
  }

  try {
    return { url: await app.listen({ host, port }), close: () => app.close() };
  } catch (error) {
    await app.close();
    throw explainListenError(error, host, port);
  }
}
