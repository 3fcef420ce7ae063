import type { Registry } from 'prom-client';
import * as z from 'zod';
import { openApiOf } from './openapi';
import { type Route, route } from './route';

/** Adds the routes that every server has. They need no key, and tell nothing of any account. */
export function withOperationalRoutes(
  own: readonly Route[],
  { title, ready, metrics }: { title: string; ready(): Promise<unknown>; metrics: Registry },
): Route[] {
  const audience = 'anyone';
  const status = z.object({ status: z.string() });
  const routes: Route[] = [
    ...own,
    route({ path: '/healthz', summary: 'The process is alive', audience, response: status }, () => ({ status: 'ok' })),
    route({ path: '/readyz', summary: 'It can do its work', audience, response: status }, async () => {
      await ready();
      return { status: 'ready' };
    }),
    route(
      {
        path: '/metrics',
        summary: 'Metrics for Prometheus',
        audience,
        response: z.string(),
        mediaTypes: ['text/plain'],
      },
      ({ reply }) => {
        reply.type(metrics.contentType);
        return metrics.metrics();
      },
    ),
    route({ path: '/openapi.json', summary: 'This description', audience, response: z.looseObject({}) }, () => openApi),
  ];
  const openApi = openApiOf(title, routes);
  return routes;
}
