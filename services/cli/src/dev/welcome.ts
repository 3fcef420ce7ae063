import { MemoryCluster } from '@windrow/log';
import { keysOfField } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import type { LocalServers } from './local-servers';

/** What `dev` prints once it runs: the addresses, and commands that work when pasted. */
export function welcome(
  plan: Plan,
  { kafka, databaseUrl }: LocalServers,
  urls: { query: string; collector: string; shop?: string },
  flags: { readonly demo?: boolean; readonly dataDir: string },
): string[] {
  const { name, tables } = plan;
  const table = (tables.find(({ write }) => write === 'updates') ?? tables.at(0))?.name;
  const readPath = table === undefined ? 'campaigns' : `tables/${table}/rows?limit=3`;
  const brokers = kafka instanceof MemoryCluster ? undefined : kafka.brokers.join();
  const relation = [name, table ?? 'campaign_hits']
    .map((part) => (/^[a-z_][a-z0-9_]*$/.test(part) ? part : `"${part}"`))
    .join('.');
  const visitorKey = keysOfField(plan, plan.input.visitor).at(0) ?? 'uuid';
  const event = JSON.stringify({ session_id: 'first', event: 'click', url: '/', [visitorKey]: 'me' });
  return [
    '',
    `Windrow is running ${name}${flags.demo ? ', with demo traffic' : ''}.`,
    '',
    `  Collector      ${urls.collector}`,
    `  Query service  ${urls.query}`,
    `  Kafka          ${brokers ?? 'in memory'}`,
    `  Postgres       ${databaseUrl}`,
    '',
    'Try:',
    `  curl ${urls.collector}/v1/events -d '${event.replaceAll("'", '\\u0027')}'`,
    `  psql ${databaseUrl} -c 'select * from ${relation} order by window_start desc limit 10'`,
    `  curl '${urls.query}/v1/${readPath}'`,
    '',
    'For other windrow commands:',
    `  export ${brokers ? `KAFKA_BROKERS=${brokers} ` : ''}DATABASE_URL=${databaseUrl}`,
    '',
    `Ctrl-C stops everything.${brokers ? ` The data stays in ${flags.dataDir}.` : ''}`,
    '',
    ...(urls.shop ? [`  A shop to click in  ${urls.shop}`] : []),
    `  The dashboard       ${urls.query}`,
  ];
}
