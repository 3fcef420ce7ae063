import { once } from 'node:events';
import { get } from 'node:http';
import { createLogger, OperatorError } from '@windrow/runtime';
import { z } from 'zod';
import { Gate } from './access';
import { parseApiKeys, route, startHttpServer } from './index';

const routes = [
  route(
    {
      path: '/things/{id}',
      summary: 'A thing',
      audience: 'any key',
      params: { id: z.string() },
      query: { count: z.coerce.number().default(1) },
      response: z.object({ id: z.string().max(200), count: z.number(), accounts: z.array(z.string()).optional() }),
    },
    ({ params, query, caller }) => {
      if (params.id === 'broken') throw new OperatorError('The server at db.internal refused.');
      return { ...params, ...query, ...caller };
    },
  ),
];

const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.close())));

async function start(rules = {}) {
  const settings = { title: 'Test', host: '127.0.0.1', port: 0, keysSetting: 'KEYS', logger: createLogger('silent') };
  const server = await startHttpServer({ ...settings, routes, ready: async () => undefined, ...rules });
  servers.push(server);
  return async (path, headers = {}) => {
    const [response] = await once(get(server.url + path, { headers }), 'response');
    const text = Buffer.concat(await response.toArray()).toString();
    return { status: response.statusCode, type: response.headers['content-type'], text };
  };
}

test("a route's schemas check what comes in and what goes out, and describe it", async () => {
  const ask = await start();
  expect((await ask('/things/a%2Fb?count=2')).text).toBe('{"id":"a/b","count":2}');
  expect((await ask(`/things/${'x'.repeat(200)}`)).status).toBe(200);
  for (const [path, status] of [
    ['/things/a?count=many', 400],
    ['/things/a?count=1&count=2', 400],
    ['/things/%zz', 400],
    ['/nothing', 404],
    [`/things/${'x'.repeat(201)}`, 500],
    ['/things/broken', 500],
  ]) {
    const text = expect.not.stringContaining('db.internal');
    expect(await ask(path)).toEqual({ status, type: 'application/problem+json; charset=utf-8', text });
  }
  expect(JSON.parse((await ask('/openapi.json')).text).paths['/things/{id}'].get).toMatchObject({
    parameters: [
      { name: 'id', in: 'path', required: true },
      { name: 'count', in: 'query', required: false, schema: { type: 'number', default: 1 } },
    ],
    responses: { 200: { content: { 'application/json': { schema: { required: ['id', 'count'] } } } } },
  });
  expect((await ask('/metrics')).text).toContain('_count{route="/things/{id}",status="200"} 2');
});

test("a key's accounts reach the handler, and probes need no key", async () => {
  const ask = await start({ keys: parseApiKeys(['k1', 'k2:acme'], 'KEYS') });
  expect((await ask('/things/a', { authorization: 'bearer k2', host: 'example.com' })).text).toContain('["acme"]');
  for (const authorization of ['', 'Bearer k', 'Bearer k2:acme', 'Basic k1']) {
    expect((await ask('/things/a', { authorization })).status).toBe(401);
  }
  expect((await ask('/readyz')).status).toBe(200);
});

test('without keys, only requests for this machine are answered, unless all are allowed', async () => {
  const [closed, open] = [await start(), await start({ allowAnonymous: true })];
  for (const host of ['localhost:80', '[::1]:80', '127.0.0.1'])
    expect((await closed('/things/a', { host })).status).toBe(200);
  for (const host of ['example.com', '127.0.0.1.example.com', 'localhost.example.com:80']) {
    expect([(await closed('/things/a', { host })).status, (await open('/things/a', { host })).status]).toEqual([
      403, 200,
    ]);
  }
});

test.each(['0.0.0.0', '::', '', 'example.com'])('listening on %j takes keys or leave', (host) => {
  expect(() => new Gate({}).expectSafeToListen(host, 'KEYS')).toThrow(/Set KEYS, or pass --allow-anonymous/);
  expect(() => new Gate({ allowAnonymous: true }).expectSafeToListen(host, 'KEYS')).not.toThrow();
  expect(() => new Gate({ keys: [{ secret: 'k' }] }).expectSafeToListen(host, 'KEYS')).not.toThrow();
});

test.each([[['hush:']], [[':acme']], [['hush', 'hush:acme']], [['hush:100%']], [['hush hush']]])(
  'the keys %j are refused without being shown',
  (entries) => expect(() => parseApiKeys(entries, 'KEYS')).toThrow(/^Key \d of KEYS (?!.*hush)/),
);
