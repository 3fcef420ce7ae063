// Each test has Postgres servers of its own.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, serverUser, startPostgres } from '@windrow/infra';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { UnavailableError } from '@windrow/runtime';
import { Client } from 'pg';
import { events, onDay, Schema, table } from './schema';

const TIMEOUT_MS = 300_000;
const root = mkdtempSync(join(tmpdir(), 'windrow-servers-'));
chmodSync(root, 0o755);
const servers = [];

afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(servers.splice(0).map((server) => server.stop()));
});
afterAll(() => rmSync(root, { recursive: true }));

async function start(name, settings = {}) {
  const server = await startPostgres({ dataDir: join(root, name), settings: { fsync: 'off', ...settings } });
  servers.push(server);
  return server;
}

function certify(name, more = []) {
  const [cert, key] = ['crt', 'key'].map((extension) => join(root, `${name}.${extension}`));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' ');
  execFileSync('openssl', [...request, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...more], {
    stdio: 'pipe',
  });
  chmodSync(key, 0o600);
  return { cert, key };
}

/** The one value that `sql` selects, or the message of the failure. */
async function ask(url, sql, env = {}) {
  const replaced = jest.replaceProperty(process, 'env', { HOME: root, ...env });
  const postgres = new Postgres(url, 1);
  try {
    return Object.values((await postgres.query(sql))[0])[0];
  } catch (error) {
    return error.message;
  } finally {
    replaced.restore();
    await postgres.close();
  }
}

test(
  'each sslmode, file and variable connects, or refuses, as the manual says',
  async () => {
    const [ca, stranger] = [certify('ca'), certify('stranger')];
    const signed = ['-CA', ca.cert, '-CAkey', ca.key];
    const own = certify('server', [...signed, '-addext', 'subjectAltName=IP:127.0.0.1']);
    const client = certify('windrow', signed);
    const user = serverUser();
    if (user) chownSync(own.key, user.uid, user.gid);
    const lines = ['host postgres', 'hostssl secure', 'hostnossl clear'].map(
      (it) => `${it} all 127.0.0.1/32 scram-sha-256`,
    );
    writeFileSync(join(root, 'hba.conf'), [...lines, 'hostssl certified all 127.0.0.1/32 cert', ''].join('\n'));
    const files = {
      ssl_cert_file: own.cert,
      ssl_key_file: own.key,
      ssl_ca_file: ca.cert,
      hba_file: join(root, 'hba.conf'),
    };
    const { url } = await start('tls', { ssl: 'on', ...files });
    for (const name of ['secure', 'clear', 'certified']) await ask(url, `create database ${name}`);

    const at = (pathname, parts = {}) => Object.assign(new URL(url), { pathname, ...parts }).href;
    const [either, misnamed, noTls] = [
      at('postgres'),
      at('postgres', { hostname: 'localhost' }),
      process.env.DATABASE_URL,
    ];
    const [UNTRUSTED, MISNAMED] = [
      /^Cannot set up TLS.*authority as sslrootcert/,
      /^Cannot set up TLS.*does not match/,
    ];
    const full = `sslmode=verify-full&sslrootcert=${ca.cert}`;
    for (const [base, search, env, expected] of [
      [either, '', {}, 'plain'],
      [at('secure'), '', {}, 'tls'],
      [at('secure'), 'sslmode=disable', {}, /refused the login/],
      [at('secure', { password: 'wrong' }), '', {}, /password authentication failed/],
      ...['prefer', 'allow'].flatMap((mode) => [
        [either, `sslmode=${mode}`, {}, 'tls'],
        [at('clear'), `sslmode=${mode}`, {}, 'plain'],
        [noTls, '', { PGSSLMODE: mode }, 'plain'],
        [either, `sslmode=${mode}&sslrootcert=${stranger.cert}`, {}, UNTRUSTED],
      ]),
      [either, 'sslmode=require', {}, UNTRUSTED],
      [noTls, 'sslmode=require', {}, /does not support SSL/],
      [either, 'sslmode=require', { PGSSLROOTCERT: ca.cert }, 'tls'],
      [either, 'sslmode=require&uselibpqcompat=true', {}, 'tls'],
      [either, 'sslmode=no-verify', {}, 'tls'],
      [misnamed, `sslmode=verify-ca&sslrootcert=${ca.cert}`, {}, 'tls'],
      [misnamed, '', { PGSSLMODE: 'verify-ca', PGSSLROOTCERT: ca.cert }, 'tls'],
      [either, `sslmode=verify-ca&sslrootcert=${stranger.cert}`, {}, UNTRUSTED],
      [either, 'sslmode=verify-ca', {}, UNTRUSTED],
      [either, full, {}, 'tls'],
      [misnamed, full, {}, MISNAMED],
      [either, 'sslrootcert=/missing.pem', {}, /^Cannot set up TLS.*missing\.pem/],
      [either, 'sslrootcert=system', { SSL_CERT_FILE: ca.cert }, 'tls'],
      [either, 'sslrootcert=system', {}, UNTRUSTED],
      [misnamed, '', { PGSSLROOTCERT: 'system', SSL_CERT_FILE: ca.cert }, MISNAMED],
      [at('certified'), full, {}, /refused the login/],
      [at('certified'), full, { PGSSLCERT: client.cert, PGSSLKEY: client.key }, 'tls'],
      [at('certified'), `${full}&sslcert=${client.cert}&sslkey=${client.key}`, {}, 'tls'],
      [either, full, { PGSSLMAXPROTOCOLVERSION: 'TLSv1.2' }, 'TLSv1.2'],
    ]) {
      const sql =
        "select case when not ssl then 'plain' when version = 'TLSv1.3' then 'tls' else version end from pg_stat_ssl where pid = pg_backend_pid()";
      const outcome = await ask(`${base}?${search}`, sql, env);
      expect([search, env, outcome]).toEqual([
        search,
        env,
        typeof expected === 'string' ? expected : expect.stringMatching(expected),
      ]);
    }
  },
  TIMEOUT_MS,
);

test(
  'of several hosts the right kind is used, and after a failover the new primary',
  async () => {
    await (await start('primary')).stop();
    execFileSync('cp', ['-pR', join(root, 'primary'), join(root, 'standby')]);
    const primary = await start('primary');
    const { username, password, port } = new URL(primary.url);
    writeFileSync(join(root, 'standby/cluster/data/standby.signal'), '');
    const standbyPort = await freePort();
    const primary_conninfo = `host=127.0.0.1 port=${port} user=${username} password=${password}`;
    // It counts as started only once it is promoted.
    const promoted = startPostgres({
      dataDir: join(root, 'standby'),
      preferredPort: standbyPort,
      settings: { primary_conninfo },
    });
    const urlOf = (ports, kind) =>
      `postgres://${username}:${password}@${ports.map((it) => `127.0.0.1:${it}`).join()}/postgres?target_session_attrs=${kind}`;
    const standby = urlOf([standbyPort], 'any');
    const until = async (sql) => {
      while ((await ask(standby, sql)) !== true) await new Promise((resolve) => setTimeout(resolve, 100));
    };
    await until('select pg_is_in_recovery()');

    const PORT = "select current_setting('port')";
    const dead = await freePort();
    for (const kind of ['read-write', 'primary'])
      expect(await ask(urlOf([dead, standbyPort, port], kind), PORT)).toBe(port);
    for (const kind of ['read-only', 'standby', 'prefer-standby'])
      expect(await ask(urlOf([port, standbyPort], kind), PORT)).toBe(`${standbyPort}`);
    expect(await ask(urlOf([dead, port], 'prefer-standby'), PORT)).toBe(port);

    // With `any`, a write that meets the standby fails in a way that passes, and the next goes elsewhere.
    const anywhere = new Postgres(urlOf([standbyPort, port], 'any'), 1);
    await expect(anywhere.query('create table notes ()')).rejects.toThrow(UnavailableError);
    await anywhere.query('create table notes ()');
    await anywhere.close();

    const schema = new Schema(urlOf([port, standbyPort], 'read-write'));
    await schema.prepare({ pages: table({ events }) });
    const rows = { pages: [onDay(0, { url: '/', events: 1 })] };
    await schema.write(rows);
    await until(`select count(*) = 1 from ${schema.name}.pages`);
    await primary.stop();
    await expect(schema.write(rows)).rejects.toThrow(UnavailableError);
    await expect(schema.write(rows)).rejects.toThrow(`${standbyPort} is not read-write`);
    await ask(standby, 'select pg_promote()');
    servers.push(await promoted);
    await schema.write(rows);
    expect(await schema.sql('select events::int from $schema.pages')).toEqual([[2]]);
    await schema.close();
  },
  TIMEOUT_MS,
);

test(
  'a batch that needs more locks than Postgres has is written once, also if the sink dies halfway',
  async () => {
    const { url } = await start('few-locks', { max_locks_per_transaction: '10', max_connections: '10' });
    const schema = new Schema(url);
    const names = [...'abcdefghijkl'];
    await schema.prepare(Object.fromEntries(names.map((name) => [name, table({ events })])));
    const rows = Array.from({ length: 60 }, (_, index) => onDay(-30 * index, { url: '/', events: 1 }));
    const batch = await schema.batch(Object.fromEntries(names.map((name) => [name, rows])), {
      progress: schema.completeOn(1),
    });

    const { query } = Client.prototype;
    let pieces = 0;
    const dying = jest.spyOn(Client.prototype, 'query').mockImplementation(function (sql, values) {
      if (sql.includes('returning piece') && ++pieces === 4) return Promise.reject(new Error('Crashed.'));
      return query.call(this, sql, values);
    });
    await expect(schema.database.write(schema.definition, batch)).rejects.toThrow('Crashed.');
    dying.mockRestore();
    expect(await schema.database.progress()).toEqual([null]);

    const successor = new PostgresDatabase(schema.postgres, schema.name);
    expect(await successor.position(0)).toEqual(batch.to);
    expect(await successor.write(schema.definition, batch)).toBe(false);
    for (const name of names)
      expect(await schema.sql(`select count(*)::int, max(events)::int from $schema.${name}`)).toEqual([[60, 1]]);
    expect(await successor.progress()).toMatchObject([batch.progress]);
    await schema.close();
  },
  TIMEOUT_MS,
);
