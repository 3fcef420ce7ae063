import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, ServerProcess, serverUser, startPostgres } from '@windrow/infra';
import { makeCertificate } from './certificates';
import { CountingSite, siteTest, TIMEOUT_MS } from './counting-site';
import { PostgresProxy } from './postgres-proxy';

// Debian installs it outside a user's PATH.
const PGBOUNCER = ['pgbouncer', '/usr/sbin/pgbouncer'].find((path) => spawnSync(path, ['--version']).status === 0);

const root = mkdtempSync(join(tmpdir(), 'windrow-postgres-'));
chmodSync(root, 0o755);
afterAll(() => rmSync(root, { recursive: true }));

async function behindProxy(site) {
  const proxy = new PostgresProxy(site.env.DATABASE_URL);
  site.onClose(() => proxy.close());
  return { proxy, worker: await site.worker([], { DATABASE_URL: await proxy.listen() }) };
}

siteTest('Postgres drops the connection during COMMIT, before or after it takes effect: counted once', async (site) => {
  const { proxy, worker } = await behindProxy(site);
  for (const loss of ['request', 'answer']) {
    proxy.losses = [loss, loss];
    await site.sendRound();
    await site.sendRound();
    await site.expectExact();
    expect(proxy.losses).toEqual([]);
  }
  await site.sendRound();
  await site.expectExact();
  expect(worker.stderr).toContain('Cannot reach Postgres');
});

siteTest('Postgres hangs: /readyz and the log say so, and the sink catches up exactly', async (site) => {
  const { proxy, worker } = await behindProxy(site);
  proxy.hang(true);
  await site.sendRound();
  await worker.says('Postgres has not answered');
  proxy.hang(false);
  await worker.says(/^ready$/);
  await site.expectExact();
  expect(worker.stderr).toContain('Postgres has not answered');
});

test.concurrent(
  'Postgres is down, and later comes back from an older backup: the sink waits, replays and catches up exactly',
  async () => {
    const dataDir = join(root, 'restarted');
    const [cluster, backup] = [join(dataDir, 'cluster'), join(root, 'backup')];
    let postgres = await startPostgres({ dataDir });
    const { host, port } = new URL(postgres.url);
    const story = async (site) => {
      const worker = await site.worker();
      async function outage(meanwhile) {
        await site.expectExact();
        await postgres.stop();
        await worker.says(`Cannot reach Postgres at ${host} (connection refused)`);
        await meanwhile();
        postgres = await startPostgres({ dataDir, preferredPort: Number(port) });
        await worker.says(/^ready$/);
      }
      await site.sendRound();
      await outage(async () => {
        expect(spawnSync('cp', ['-pR', cluster, backup]).status).toBe(0);
        await site.sendRound();
      });
      await outage(() => {
        rmSync(cluster, { recursive: true });
        renameSync(backup, cluster);
      });
      await site.expectExact();
      expect(worker.stderr).toMatch(/Cannot reach Postgres[^]*No longer waiting/);
    };
    await CountingSite.use(story, { env: { DATABASE_URL: postgres.url } }).finally(() => postgres.stop());
  },
  TIMEOUT_MS,
);

test.concurrent(
  'Postgres with TLS is verified in full, a wrong certificate or password is one line, and no secret is shown',
  async () => {
    const [{ cert, key }, stranger] = ['postgres', 'stranger'].map((name) => makeCertificate(root, name));
    const hbaFile = join(root, 'hba.conf');
    writeFileSync(hbaFile, 'hostssl all all 127.0.0.1/32 scram-sha-256\n');
    const user = serverUser();
    if (user) chownSync(key, user.uid, user.gid);
    const settings = { ssl: 'on', ssl_cert_file: cert, ssl_key_file: key, hba_file: hbaFile };
    const postgres = await startPostgres({ dataDir: join(root, 'tls'), settings });
    const urlWith = (parts, authority = cert) =>
      Object.assign(new URL(`${postgres.url}?sslmode=verify-full&sslrootcert=${authority}`), parts).href;

    const story = async (site) => {
      await site.sendRound();
      expect(await site.drain()).toMatchObject({ code: 0 });
      await site.expectExact();
      for (const [DATABASE_URL, line] of [
        [urlWith({}, stranger.cert), /^Cannot set up TLS with Postgres.*self-signed.*sslrootcert.*\n$/],
        [urlWith({ hostname: 'localhost' }), /^Cannot set up TLS with Postgres.*does not match.*\n$/],
        [urlWith({ password: 'hunter2' }), /^Postgres at .* refused the login.*\n$/],
      ]) {
        expect(await site.drain([], { DATABASE_URL })).toMatchObject({ code: 1, stderr: expect.stringMatching(line) });
      }
      const output = site.children.map(({ stdout, stderr }) => stdout + stderr).join();
      for (const secret of [new URL(postgres.url).password, 'hunter2']) expect(output).not.toContain(secret);
    };
    const env = { DATABASE_URL: urlWith({}), LOG_LEVEL: 'trace' };
    await CountingSite.use(story, { env }).finally(() => postgres.stop());
  },
  TIMEOUT_MS,
);

/** With fewer connections to Postgres than a worker opens to it, each wiped after every transaction. */
async function startPgBouncer(site) {
  const url = new URL(site.env.DATABASE_URL);
  const port = await freePort();
  const [settings, users] = ['pgbouncer.ini', 'users.txt'].map((name) => join(root, name));
  writeFileSync(users, `"${url.username}" "${decodeURIComponent(url.password)}"\n`, { mode: 0o600 });
  const user = serverUser();
  if (user) chownSync(users, user.uid, user.gid);
  const lines = [
    ...['[databases]', `* = host=${url.hostname} port=${url.port || 5432}`, '[pgbouncer]'],
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir ='],
    ...['auth_type = scram-sha-256', `auth_file = ${users}`],
    ...['pool_mode = transaction', 'default_pool_size = 2', 'server_reset_query_always = 1'],
  ];
  writeFileSync(settings, lines.join('\n'));
  const logFile = join(root, 'pgbouncer.log');
  const server = new ServerProcess({ name: 'PgBouncer', command: [PGBOUNCER, settings], logFile, user });
  site.onClose(() => server.stop('SIGKILL'));
  await server.waitForOutput('process up');
  return Object.assign(url, { host: `127.0.0.1:${port}` });
}

const BEHIND_PGBOUNCER = 'behind PgBouncer in transaction mode, workers set up, hand over and count exactly';
if (PGBOUNCER === undefined) test.skip(`${BEHIND_PGBOUNCER} (needs pgbouncer)`, () => undefined);
else {
  siteTest(BEHIND_PGBOUNCER, async (site) => {
    const url = await startPgBouncer(site);
    const env = { DATABASE_URL: url.href };
    await site.withTraffic(async () => {
      const [first] = await Promise.all([site.worker([], env), site.worker([], env)]);
      await site.flows();
      expect((await first.stop()).code).toBe(0);
      await site.flows();
    });
    await site.expectExact();
    url.password = 'hunter2';
    expect(await site.start('status', [], { DATABASE_URL: url.href }).ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Postgres at .* refused the login.*\n$/),
    });
  });
}
