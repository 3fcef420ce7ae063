import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { explainListenError } from '@windrow/runtime';
import type { Worker } from '@windrow/worker';
import { prometheusContentType } from 'prom-client';
import { scraper } from './metrics';

/** Serves `/healthz`, `/readyz` and `/metrics` for a worker. `stuckCalls` tells of user code that has not returned. */
export async function serveHealth(
  pipeline: string,
  worker: Worker,
  { host, port }: { readonly host: string; readonly port: number },
  stuckCalls: () => string[],
): Promise<Server> {
  const scrape = scraper(pipeline, worker);
  const server = createServer((request, response) => {
    const reply = (status: number, body: object): void => {
      const type = status === 200 ? 'application/json' : 'application/problem+json';
      response.writeHead(status, { 'content-type': type }).end(JSON.stringify(body));
    };
    const stuck = stuckCalls();
    const waitingFor = [...stuck, ...worker.waitingFor];
    switch (request.url?.split('?')[0]) {
      case '/healthz':
        if (stuck.length === 0) return reply(200, { status: 'ok' });
        return reply(503, { title: 'Service Unavailable', status: 503, detail: stuck.join(' ') });
      case '/readyz':
        if (waitingFor.length === 0) return reply(200, { status: 'ready' });
        return reply(503, { title: 'Service Unavailable', status: 503, detail: waitingFor.join(' ') });
      case '/metrics':
        return void scrape().then((text) => response.setHeader('content-type', prometheusContentType).end(text));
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
