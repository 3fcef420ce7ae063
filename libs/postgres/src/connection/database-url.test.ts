import { UsageError } from '@windrow/runtime';
import { Client } from 'pg';
import { parseDatabaseUrl } from './database-url';

const asDriverReads = (url) => {
  const { host, port, user, password, database, connectionParameters } = new Client(url);
  return { host, port, user, password, database, options: connectionParameters.options };
};

test.each([
  'postgres://db',
  'postgresql://me:p%40ss%2C@db.example.com:6432/shop?options=-c%20jit%3Doff',
  'postgres://me:p@s:s,@[::1]:5433/shop',
  'postgres://me:two words@/shop?host=/var/run/postgresql&port=5433',
  'postgres://me@%2Fvar%2Frun%2Fpostgresql/shop',
  'postgres:///shop?user=me&password=a%26b',
])('%s names the same server and login as it does to the driver', (url) => {
  expect(parseDatabaseUrl(url, {}).targets.map((target) => asDriverReads(target.url))).toEqual([asDriverReads(url)]);
});

test.each([
  ['postgres://me@a,b:2,[::1]:3/shop', {}, ['a:5432', 'b:2', '[::1]:3']],
  ['postgres:///shop?host=a,b&port=7', {}, ['a:7', 'b:7']],
  ['postgres:///shop', { PGHOST: 'a,b', PGPORT: '1,2' }, ['a:1', 'b:2']],
  ['postgres://a,b/shop?target_session_attrs=prefer-standby', {}, ['a:5432', 'b:5432', 'a:5432', 'b:5432']],
])('%s with %j tries %j', (url, env, addresses) => {
  expect(parseDatabaseUrl(url, env).targets.map(({ address }) => address)).toEqual(addresses);
});

test.each([
  ['postgres://me:secret@a:x/shop', {}],
  ['postgres://me:secret@/shop?host=a,b,c&port=1,2', {}],
  ['postgres://me:secret@a/shop?target_session_attrs=writable', {}],
  ['postgres://me:secret@a/shop', { PGSSLMODE: 'requier' }],
])('%s with %j is refused, and not quoted', (url, env) => {
  expect(() => parseDatabaseUrl(url, env)).toThrow(UsageError);
  expect(() => parseDatabaseUrl(url, env)).not.toThrow('secret');
});

test.each([
  ['sslmode=require', {}],
  ['sslmode=mistyped', {}],
  ['ssl=true', { PGSSLMODE: 'disable' }],
  ['sslrootcert=ca.pem', { PGSSLMODE: 'prefer' }],
  ['sslrootcert=system&sslmode=prefer', {}],
  ['sslnegotiation=direct', {}],
  ['', { PGSSLMODE: 'require' }],
])('?%s with %j takes only TLS, verified in full', (search, env) => {
  expect(parseDatabaseUrl(`postgres://db/shop?${search}`, env).tls).toMatchObject({
    transports: ['tls'],
    verify: 'host',
  });
});
