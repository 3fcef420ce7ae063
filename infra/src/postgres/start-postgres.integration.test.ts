// Needs Postgres only.
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { Client } from 'pg';
import { startPostgres } from './start-postgres';

// Its mode is 700, so as root these tests also show that the server needs no way in through the folders above it.
const dataDir = mkdtempSync(join(tmpdir(), 'windrow-postgres-'));
let postgres;

async function query(sql, url = postgres.url) {
  const client = new Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

beforeAll(async () => {
  postgres = await startPostgres({ dataDir });
  await query(`create table kept as select 'größe' as word`);
});

afterAll(async () => {
  await postgres?.stop();
  rmSync(dataDir, { recursive: true });
});

test('it is durable, speaks UTF-8, listens on loopback and leaves its folder private', async () => {
  const names = ['fsync', 'synchronous_commit', 'server_encoding', 'listen_addresses'];
  const [row] = await query(`select array[${names.map((name) => `current_setting('${name}')`)}] as settings`);
  expect(row.settings).toEqual(['on', 'on', 'UTF8', '127.0.0.1']);
  expect(statSync(dataDir).mode & 0o777).toBe(0o700);
});

test('it refuses a wrong password', async () => {
  const url = Object.assign(new URL(postgres.url), { password: 'wrong' }).href;
  await expect(query('select 1', url)).rejects.toThrow('password authentication failed');
});

test('a second server on the same data is refused, and the first runs on', async () => {
  const error = await startPostgres({ dataDir }).catch((error) => error);
  expect(error).toBeInstanceOf(OperatorError);
  expect(error.message).toContain('already running');
  expect(await query('select word from kept')).toEqual([{ word: 'größe' }]);
});

test('data survives a kill, and a move from a port that has become busy', async () => {
  process.kill(postgres.pid, 'SIGKILL');
  await postgres.stop();
  const squatter = createServer().listen(0, '127.0.0.1');
  await once(squatter, 'listening');
  const busyPort = squatter.address().port;

  postgres = await startPostgres({ dataDir, preferredPort: busyPort }).finally(() => squatter.close());
  expect(Number(new URL(postgres.url).port)).not.toBe(busyPort);
  expect(await query('select word from kept')).toEqual([{ word: 'größe' }]);
});
