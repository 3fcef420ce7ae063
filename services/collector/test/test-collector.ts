import { MemoryCluster } from '@windrow/log';
import { parsePipeline } from '@windrow/pipeline';
import { systemClock } from '@windrow/runtime';
import { startCollector } from '../src';

export const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';

const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.close())));

/** A pipeline that counts all events, and reads them as `input` and `fields` say. */
export function planOf(input, fields = {}) {
  const tables = { all: { groupBy: [], window: { tumbling: '1m' }, columns: { events: { count: 'events' } } } };
  const definition = { name: 'shop', input: { topics: ['clicks'], ...input }, fields, tables };
  return parsePipeline(JSON.stringify(definition), 'shop.json');
}

/** A collector on the in-memory log. `kafka.before` is awaited ahead of each write. */
export async function startTestCollector(options) {
  const log = new MemoryCluster(systemClock).connect();
  await log.createTopics([{ topic: 'clicks', partitions: 3, settings: {} }]);
  const kafka = { before: async () => undefined, lines: [], partitions: new Set() };
  const append = async (writes) => {
    await kafka.before();
    await log.append(writes);
    kafka.partitions.add(writes[0].partition);
    kafka.lines.push(...writes[0].records.map(({ value }) => value.toString()));
  };
  const logged = [];
  const record = (...parts) => logged.push(parts.at(-1));
  const server = await startCollector({
    ...{ tracker: '// tracker', host: '127.0.0.1', port: 0, logger: { info: record, warn: record, error: record } },
    kafka: { partitionCount: (topic) => log.partitionCount(topic), append },
    ...options,
  });
  servers.push(server);
  const post = async (path, body, headers = {}) => {
    if (typeof body !== 'string' && !Buffer.isBuffer(body)) body = JSON.stringify(body);
    const response = await fetch(server.url + path, { method: 'POST', body, headers });
    return { ...(await response.json()), status: response.status, retryAfter: response.headers.get('retry-after') };
  };
  const metric = async (name) =>
    Number((await (await fetch(`${server.url}/metrics`)).text()).split(`\n${name} `)[1].split('\n')[0]);
  return {
    ...server,
    kafka,
    logged,
    post,
    metric,
    written: () => kafka.lines.splice(0).map((line) => JSON.parse(line)),
  };
}
