import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { TokenIssuer } from '../../../test/token-issuer';
import { Lifetime } from '../../lifetime';
import { TransientError } from '../retry';
import { requestToken } from './client-credentials';
import { readTokenFile } from './token-file';

const failureOf = (work) => work.catch((error) => [error.constructor, error.message]);

describe('a token endpoint', () => {
  let issuer;
  beforeEach(async () => (issuer = await new TokenIssuer(60).listen()));
  afterEach(() => issuer.close());
  const request = (more = {}, lifetime = new Lifetime()) => requestToken({ ...issuer.client, ...more }, 5000, lifetime);
  const answer = (status, body, headers = {}) =>
    (issuer.intercept = (response) => response.writeHead(status, headers).end(JSON.stringify(body)));

  test('is asked with the scope and audience, and its token lasts from the time of asking', async () => {
    expect(await request({ scope: 'a b', audience: 'kafka' })).toEqual({
      value: issuer.issued[0],
      expiresAtMs: 65_000,
    });
    expect(issuer.requests).toEqual([{ grant_type: 'client_credentials', scope: 'a b', audience: 'kafka' }]);
  });

  test('may give the life as text, in the token only, or not at all', async () => {
    issuer.claims = { exp: 77 };
    const expiries = [];
    for (const body of [
      { access_token: 'x', expires_in: '9' },
      { access_token: issuer.issue() },
      { access_token: 'x' },
    ]) {
      answer(200, body);
      expiries.push((await request()).expiresAtMs);
    }
    expect(expiries).toEqual([14_000, 77_000, undefined]);
  });

  test.each([
    [
      401,
      { error: 'invalid_client', error_description: 'hunter2' },
      OperatorError,
      '(invalid_client). Check the client id',
    ],
    [400, { error: 'invalid_scope' }, OperatorError, '(invalid_scope). Check the scope.'],
    [400, { error: 'hunter2' }, OperatorError, '(HTTP 400). Check the URL'],
    [307, null, OperatorError, '(HTTP 307). Check the URL'],
    [429, 'hunter2', TransientError, 'is out of service (HTTP 429)'],
    [503, 'hunter2', TransientError, 'is out of service (HTTP 503)'],
    [200, '<html>hunter2', TransientError, 'no access_token'],
    [200, { access_token: 'hunter2\x01a=b' }, TransientError, 'no access_token'],
  ])('that answers %i with %j is explained, and not quoted', async (status, body, kind, text) => {
    answer(status, body, { location: '/elsewhere' });
    const failure = await failureOf(request({ tokenUrl: `${issuer.client.tokenUrl}?key=hunter2` }));
    expect(failure).toEqual([kind, expect.stringContaining(text)]);
    expect(failure[1]).not.toContain('hunter2');
    expect(issuer.requests).toHaveLength(1);
  });

  test('that answers without end is cut off', async () => {
    issuer.intercept = (response) => response.write(' '.repeat(100_000));
    expect(await failureOf(request())).toEqual([TransientError, expect.stringContaining('no access_token')]);
  });

  test('that is down is waited for', async () => {
    issuer.close();
    expect(await failureOf(request())).toEqual([TransientError, expect.stringContaining('(connection refused)')]);
  });

  test('is left when the client closes', async () => {
    const lifetime = new Lifetime();
    issuer.intercept = () => lifetime.end(new Error('closed'));
    await expect(request({}, lifetime)).rejects.toThrow('(closed)');
  });
});

describe('a token file', () => {
  const directory = mkdtempSync(join(tmpdir(), 'windrow-token-'));
  const file = join(directory, 'token');
  afterAll(() => rmSync(directory, { recursive: true }));
  const read = (text, nowMs = 0) => (writeFileSync(file, text), readTokenFile(file, nowMs));
  const token = Object.assign(new TokenIssuer(0), { claims: { exp: 60 } }).issue();

  test('may have a byte-order mark and a line end, and a token that says nothing of itself', async () => {
    expect(await read(`\ufeff${token}\r\n`)).toEqual({ value: token, expiresAtMs: 60_000 });
    expect(await read('opaque')).toEqual({ value: 'opaque' });
  });

  test.each([
    ['empty', '', 'must hold one token for Kafka, and nothing else.'],
    ['of two words', 'Bearer hunter2', 'must hold one token for Kafka, and nothing else.'],
    ['too large', 'x'.repeat(70_000), 'must hold one token for Kafka, and nothing else.'],
    ['stale', token, 'expired at 1970-01-01T00:01:00.000Z. Check what renews it.'],
  ])('that is %s is waited for', async (_, text, message) => {
    expect(await failureOf(read(text, 60_000))).toEqual([
      TransientError,
      expect.stringContaining(`${file} ${message}`),
    ]);
  });

  test('that is missing is not named, since the setting may be the token', async () => {
    expect(await failureOf(readTokenFile(join(directory, 'hunter2'), 0))).toEqual([
      TransientError,
      "Cannot read Kafka's token file (ENOENT). Check its path, and what writes it.",
    ]);
  });
});
