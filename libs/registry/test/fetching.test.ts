import { once } from 'node:events';
import { createServer } from 'node:http';
import { UnavailableError } from '@windrow/runtime';
import { RegistryClient, SchemaCache } from '../src';
import { Missing } from '../src/schema';
import { MAX_CACHED_SCHEMAS, MISSING_FOR_MS } from '../src/schema-cache';

describe('the client', () => {
  let server;
  afterEach(() => server.close().closeAllConnections());

  /** An answer is a body, or a status, or null for silence. */
  async function clientOf(answers) {
    server = createServer((request, response) => {
      const isKnown = request.headers.authorization === `Basic ${btoa('me:s3cret/')}`;
      const { [request.url]: answer = 404 } = isKnown ? answers : { [request.url]: 401 };
      if (answer === null) return;
      response.writeHead(typeof answer === 'number' ? answer : 200, { 'content-type': 'application/json' });
      response.end(JSON.stringify(typeof answer === 'number' ? { message: 's3cret' } : answer));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return new RegistryClient(`http://me:s3cret%2F@127.0.0.1:${server.address().port}/`);
  }

  test('lists shared and nested references once each, the innermost first', async () => {
    const to = (...names) => names.map((name) => ({ name, subject: name, version: 1 }));
    const client = await clientOf({
      '/schemas/ids/1': { schema: 'top', references: to('a', 'b') },
      '/subjects/a/versions/1?deleted=true': { schema: 'A', references: to('c') },
      '/subjects/b/versions/1?deleted=true': { schema: 'B', references: to('c') },
      '/subjects/c/versions/1?deleted=true': { schema: 'C' },
    });
    expect((await client.fetch(1)).references.map(({ text }) => text)).toEqual(['C', 'A', 'B']);
  });

  test("takes only a registry's 404 for a missing schema", async () => {
    expect(await (await clientOf({ '/subjects': [] })).fetch(1)).toEqual(new Missing('schema 1'));
  });

  test.each([
    [404, 'it answered 404'],
    [401, 'refused the login'],
    [400, 'the request failed'],
    [503, 'it answered 503'],
    [{ page: 'Sign in' }, 'not a schema'],
    [null, 'Timeout'],
  ])('takes %j for a passing fault, and shows no password', async (answer, reason) => {
    const error = await (await clientOf({ '/schemas/ids/1': answer })).fetch(1).catch((error) => error);
    expect(error).toBeInstanceOf(UnavailableError);
    expect(error.message).toContain(reason);
    expect(error.message).not.toContain('s3cret');
  });
});

test('the cache keeps a 404 briefly, and a bounded number of schemas', async () => {
  let nowMs = 0;
  const fetch = jest.fn(async (id) => (id < 0 ? new Missing('it') : { text: String(id) }));
  const cache = new SchemaCache({ fetch }, { nowMs: () => nowMs });
  const fetchesOf = (wanted) => fetch.mock.calls.filter(([id]) => id === wanted).length;
  for (const id of [0, -1, 0, -1]) await cache.get(id);
  expect([fetchesOf(0), fetchesOf(-1)]).toEqual([1, 1]);
  nowMs += MISSING_FOR_MS;
  for (let id = -1; id >= -MAX_CACHED_SCHEMAS - 1; id--) await cache.get(id);
  await cache.get(0);
  expect([fetchesOf(0), fetchesOf(-1)]).toEqual([1, 2]);
  for (let id = 1; id <= MAX_CACHED_SCHEMAS; id++) await cache.get(id);
  await cache.get(0);
  expect(fetchesOf(0)).toBe(2);
});
