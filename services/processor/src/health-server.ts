import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { explainListenError } from '@windrow/runtime';
import type { Worker } from '@windrow/worker';
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';

/** Serves `/healthz`, `/readyz` and `/metrics` for a worker. */
export async function serveHealth(worker: Worker, host: string, port: number): Promise<Server> {
  const registry = metricsOf(worker);
  const server = createServer((request, response) => {
    const reply = (status: number, body: object): void => {
      const type = status === 200 ? 'application/json' : 'application/problem+json';
      response.writeHead(status, { 'content-type': type }).end(JSON.stringify(body));
    };
    const { waitingFor } = worker;
    switch (request.url?.split('?')[0]) {
      case '/healthz':
        return reply(200, { status: 'ok' });
      case '/readyz':
        if (waitingFor.length === 0) return reply(200, { status: 'ready' });
        return reply(503, { title: 'Service Unavailable', status: 503, detail: waitingFor.join(' ') });
      case '/metrics':
        return void registry
          .metrics()
          .then((text) => response.setHeader('content-type', registry.contentType).end(text));
      default:
        return reply(404, { title: 'Not Found', status: 404, detail: 'Try /healthz, /readyz or /metrics.' });
    }
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw explainListenError(error, host, port);
  }
  return server;
}

function metricsOf(worker: Worker): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  new Gauge({
    name: 'windrow_tasks',
    help: 'Tasks of this worker, by stage and state.',
    labelNames: ['stage', 'state'],
    registers: [registry],
    collect() {
      this.reset();
      for (const { task, state } of worker.tasks) this.inc({ stage: task.split(':')[0], state });
    },
  });
  return registry;
}
