import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FIREFOX, planOf, startTestCollector } from './test-collector';
import { tinyMmdb } from './tiny-mmdb';

const directory = mkdtempSync(join(tmpdir(), 'windrow-geoip-'));
afterAll(() => rmSync(directory, { recursive: true }));
let files = 0;
function fileOf(bytes) {
  const path = join(directory, `${files++}.mmdb`);
  writeFileSync(path, bytes);
  return path;
}

// The tests' own requests come from Iceland. The other addresses are only ever text in a header or a body.
const WORLD = tinyMmdb({
  '127.0.0.0/8': { country: { iso_code: 'IS' } },
  '192.0.2.0/24': { country_code: 'DE', country: 'Germany' },
  '198.51.100.0/24': { country: 'FR' },
  '2001:db8::/32': { country: { iso_code: 'JP' } },
});
const BROWSER = { 'user-agent': FIREFOX };
const plan = planOf({ visitor: 'uuid' }, { country: 'text' });
const start = (options = {}) => startTestCollector({ plan, geoip: fileOf(WORLD), ...options });

async function countryOf(collector, call, headers, path = '/v1/track') {
  expect(await collector.post(path, { uuid: 'ann', ...call }, headers)).toMatchObject({ accepted: 1 });
  const [event] = collector.written();
  expect(JSON.stringify([event, collector.logged])).not.toMatch(/127\.0\.0|192\.0\.2|198\.51|2001:/);
  return event.country;
}

let direct, proxied;
beforeAll(async () => {
  [direct, proxied] = [await start(), await start({ trustedProxies: ['127.0.0.1', '10.0.0.0/8', 'fd00::/8'] })];
});

test.each([
  ['a browser', {}, BROWSER, 'IS'],
  ['a browser that names its country', { country: 'PE' }, BROWSER, 'PE'],
  ['a browser behind a CDN', {}, { ...BROWSER, 'cf-ipcountry': 'PE' }, 'PE'],
  ['a browser that claims another address', {}, { ...BROWSER, 'x-forwarded-for': '192.0.2.1' }, 'IS'],
  ['a back end', {}, {}, undefined],
  ['a back end behind a CDN', {}, { 'cf-ipcountry': 'US' }, undefined],
])('on either route, %s', async (_, call, headers, country) => {
  expect(await countryOf(direct, call, headers)).toBe(country);
  expect(await countryOf(direct, call, headers, '/v1/events')).toBe(country);
});

test.each([
  [{ context: { ip: '192.0.2.1' } }, {}, 'DE'],
  [{ context: { ip: '2001:DB8::1' } }, BROWSER, 'JP'],
  [{ request_ip: '::ffff:c633:6401' }, {}, 'FR'],
  [{ context: { ip: '192.0.2.1', location: { country: 'PE' } } }, {}, 'PE'],
  [{ context: { ip: '0.0.0.0' } }, BROWSER, undefined],
  [{ context: { ip: '192.0.2' } }, BROWSER, undefined],
  [{ context: { direct: true } }, {}, 'IS'],
])('the Segment call %j', async (call, headers, country) => {
  expect(await countryOf(direct, call, headers)).toBe(country);
});

test.each([
  ['192.0.2.1', 'DE'],
  ['198.51.100.1, 192.0.2.1', 'DE'],
  ['198.51.100.1, 192.0.2.1:4711, 10.1.2.3, fd00::1', 'DE'],
  ['[2001:db8::1]:443', 'JP'],
  ['::ffff:192.0.2.1', 'DE'],
  ['192.0.2.1, unknown', undefined],
  ['203.0.113.1', undefined],
  [`192.0.2.1${', 10.0.0.1'.repeat(16)}`, undefined],
])('behind a trusted proxy, X-Forwarded-For: %s', async (forwarded, country) => {
  expect(await countryOf(proxied, {}, { ...BROWSER, 'x-forwarded-for': forwarded })).toBe(country);
});

test('says once that X-Forwarded-For is ignored, and that a pipeline has no use for a country', async () => {
  const collector = await start({ plan: planOf({ visitor: 'uuid' }) });
  for (let count = 0; count < 2; count++) await countryOf(collector, {}, { 'x-forwarded-for': '192.0.2.1' });
  expect(collector.logged).toEqual([
    expect.stringContaining('does not read'),
    expect.stringContaining('--trust-proxy'),
  ]);
});

test('a call that is not JSON keeps no address either', async () => {
  await direct.post('/v1/batch', '{"batch":[{"context":{"ip":"192.0.2.1"},oops}]}');
  expect(direct.kafka.lines.splice(0)).toEqual(['{"context":{"ip":null},oops}']);
  expect(direct.logged.join()).not.toContain('192.0.2');
});

test('a file of IPv4 alone says nothing of an IPv6 address', async () => {
  const collector = await start({ geoip: fileOf(tinyMmdb({ '32.0.0.0/8': { country: 'US' } }, { ipVersion: 4 })) });
  expect(await countryOf(collector, { ip: '32.1.13.184' })).toBe('US');
  expect(await countryOf(collector, { ip: '2001:db8::1' })).toBeUndefined();
});

test('a damaged record costs an event only its country', async () => {
  const damaged = Buffer.from(WORLD);
  damaged.fill(0, damaged.indexOf('FR') - 10, damaged.indexOf('FR'));
  const collector = await start({ geoip: fileOf(damaged) });
  expect(await countryOf(collector, { ip: '198.51.100.1' })).toBeUndefined();
  expect(collector.logged).toEqual([expect.stringContaining('is damaged')]);
});

test.each([
  [{ geoip: join(directory, 'none.mmdb') }, /none\.mmdb for --geoip\. There is no such file/],
  [{ geoip: directory }, /not a file/],
  [{ geoip: fileOf('') }, /not a MaxMind DB/],
  [{ geoip: fileOf(WORLD.subarray(0, 500)) }, /cut short/],
  [{ geoip: fileOf(WORLD.subarray(0, -30)) }, /damaged/],
  [{ geoip: fileOf(gzipSync(WORLD)) }, /gzipped/],
  [
    { geoip: fileOf(tinyMmdb({ '192.0.2.0/24': { asn: 1 } }, { type: 'Test-ASN' })) },
    /Test-ASN, which has no countries/,
  ],
  [{ trustedProxies: ['10.0.0.0/33'] }, /not 10\.0\.0\.0\/33/],
  [{ trustedProxies: ['true'] }, /takes addresses and networks/],
])('does not start with a bad file or proxy (%#)', async (options, message) => {
  await expect(start(options)).rejects.toThrow(message);
});
