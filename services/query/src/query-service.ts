import { type AccessRules, type HttpServer, startHttpServer } from '@windrow/http';
import type { Logger } from '@windrow/runtime';
import { campaignRoutes } from './campaigns/campaign-routes';
import { dashboardRoutes } from './dashboard-routes';
import { extentRoute } from './extent-route';
import { formRoute } from './form-route';
import { heatmapRoute } from './heatmap-route';
import { PipelineView } from './pipeline-view';
import { rejectsRoute } from './rejects-route';
import { rowsRoute } from './rows-route';
import { seriesRoute } from './series-route';
import { statusRoute } from './status-route';
import { tablesRoute } from './tables-route';
import { totalsRoute } from './totals-route';

const QUERY_TIMEOUT_MS = 30_000;

export interface QueryServiceOptions extends AccessRules {
  readonly pipeline: string;
  readonly databaseUrl: string;
  readonly host: string;
  readonly port: number;
  readonly queryTimeoutMs?: number;
  /** The folder of the built dashboard. Without it, only the API is served. */
  readonly dashboardDir?: string;
  /** The origin of the site whose pages heatmaps are drawn over. */
  readonly site?: string;
  readonly logger: Logger;
}

export type QueryService = HttpServer;

export async function startQueryService(options: QueryServiceOptions): Promise<QueryService> {
  const view = new PipelineView(options.databaseUrl, options.pipeline, options.queryTimeoutMs ?? QUERY_TIMEOUT_MS);
  let server: HttpServer | undefined;
  const close = async (): Promise<void> => {
    await server?.close();
    await view.close();
  };
  try {
    server = await startHttpServer({
      ...options,
      title: 'Windrow query service',
      keysSetting: 'WINDROW_API_KEYS',
      ready: () => view.definition(),
      routes: [
        statusRoute(view),
        rejectsRoute(view),
        tablesRoute(view),
        rowsRoute(view),
        formRoute(rowsRoute(view)),
        seriesRoute(view),
        totalsRoute(view),
        extentRoute(view),
        heatmapRoute(view, options.site),
        ...campaignRoutes(view),
        ...(options.dashboardDir === undefined ? [] : dashboardRoutes(options.dashboardDir, options.site)),
      ],
    });
    // Second, so that a wrong host or port is reported without a wait for Postgres.
    await view.expectReachable();
    return { url: server.url, close };
  } catch (error) {
    await close();
    throw error;
  }
}
