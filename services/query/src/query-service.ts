import { type AccessRules, type HttpServer, route, startHttpServer } from '@windrow/http';
import { Postgres } from '@windrow/postgres';
import type { Logger } from '@windrow/runtime';
import { z } from 'zod';
import { campaignRoutes } from './campaigns/campaign-routes';
import { PipelineView } from './pipeline-view';
import { tableRoutes } from './table-routes';

const MAX_CONNECTIONS = 10;

export interface QueryServiceOptions extends AccessRules {
  readonly pipeline: string;
  readonly databaseUrl: string;
  readonly host: string;
  readonly port: number;
  readonly logger: Logger;
}

export type QueryService = HttpServer;

export async function startQueryService(options: QueryServiceOptions): Promise<QueryService> {
  const postgres = new Postgres(options.databaseUrl, MAX_CONNECTIONS);
  const view = new PipelineView(postgres, options.pipeline);
  try {
    await postgres.query('select');
    const server = await startHttpServer({
      ...options,
      title: 'Windrow query service',
      keysSetting: 'WINDROW_API_KEYS',
      ready: () => view.definition(),
      routes: [
        route({ path: '/v1/status', summary: 'Status', audience: 'unlimited key', response: z.unknown() }, () =>
          view.status(),
        ),
        ...tableRoutes(view),
        ...campaignRoutes(view),
      ],
    });
    return { url: server.url, close: () => server.close().then(() => postgres.close()) };
  } catch (error) {
    await postgres.close();
    throw error;
  }
}
