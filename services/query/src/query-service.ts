import { Postgres } from '@windrow/postgres';
import { explainListenError, type Logger } from '@windrow/runtime';
import fastify from 'fastify';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { PipelineView } from './pipeline-view';
import { Problem, sendProblem } from './problems';
import { addTableRoutes } from './table-routes';

const MAX_CONNECTIONS = 10;

export interface QueryServiceOptions {
  readonly pipeline: string;
  readonly databaseUrl: string;
  readonly host: string;
  readonly port: number;
  readonly logger: Logger;
}

export interface QueryService {
  readonly url: string;
  close(): Promise<void>;
}

export async function startQueryService(options: QueryServiceOptions): Promise<QueryService> {
  const { pipeline, databaseUrl, host, port, logger } = options;
  const postgres = new Postgres(databaseUrl, MAX_CONNECTIONS);
  const view = new PipelineView(postgres, pipeline);
  const metrics = new Registry();
  collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 100 });

  const app = fastify({ forceCloseConnections: true });
  app.addHook('onClose', () => postgres.close());
  app.setErrorHandler((error: Error, _, reply) => sendProblem(reply, error, logger));
  app.setNotFoundHandler((_, reply) => sendProblem(reply, new Problem(404, 'No such route. Try /v1/tables.'), logger));
  app.get('/healthz', () => ({ status: 'ok' }));
  app.get('/readyz', () => view.definition().then(() => ({ status: 'ready' })));
  app.get('/metrics', async (_, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));
  app.get('/v1/status', () => view.status());
  addTableRoutes(app, view);

  try {
    await postgres.query('select');
    const url = await app
      .listen({ host, port })
      .catch((error) => Promise.reject(explainListenError(error, host, port)));
    return { url, close: () => app.close() };
  } catch (error) {
    await app.close();
    throw error;
  }
}
