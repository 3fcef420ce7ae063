import { isUtf8 } from 'node:buffer';
import { ByteWriter } from '@windrow/bytes';
import { EventBatch, toJson } from '@windrow/events';
import fc from 'fast-check';
import { EventDecoder } from '../event-decoder';
import { DERIVATIONS } from './derivations';
import { Deriver } from './deriver';

const FIELDS = [
  { name: 'uuid', type: 'text', from: 'uuid' },
  ...Object.entries(DERIVATIONS).map(([name, { type, from }]) => ({
    name,
    type,
    from,
    derive: name,
    ...(from === 'referrer' && { pageFrom: 'url' }),
    ...(name === 'os' && { default: 'unknown' }),
  })),
];
const batch = new EventBatch(FIELDS);
const decoder = new EventDecoder({ visitor: 'uuid', time: 'timestamp', maxFutureMs: 0 }, FIELDS, batch);

function derived(event) {
  batch.clear();
  const end = batch.text.text(JSON.stringify({ uuid: 'u', ...event })).length;
  expect(decoder.decode(0, 0, end, -1, Date.UTC(2026, 0))).toBeUndefined();
  return Object.fromEntries(FIELDS.map(({ name, type }) => [name, toJson(type, batch.column(name).get(0))]));
}

const WEBKIT = 'AppleWebKit/537.36 (KHTML, like Gecko)';

test.each([
  [`Mozilla/5.0 (Linux; Android 10; K) ${WEBKIT} Chrome/140.0.0.0 Mobile Safari/537.36`, 'Chrome', 'Android', 'mobile'],
  [`Mozilla/5.0 (iPad; CPU OS 17_5 like Mac OS X) ${WEBKIT} Version/17.5 Safari/604.1`, 'Safari', 'iOS', 'tablet'],
  ['Mozilla/5.0 (X11; Linux x86_64; rv:142.0) Gecko/20100101 Firefox/142.0', 'Firefox', 'Linux', 'desktop'],
  ['Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)', 'bot', 'bot', 'bot'],
  ['curl/8.5.0', 'bot', 'bot', 'bot'],
  ['Mozilla/5.0 (Toaster) Crumb/1.0 (two slices)', null, 'unknown', null],
  [undefined, null, 'unknown', null],
])('the user agent %s', (user_agent, browser, os, device) => {
  expect(derived({ user_agent })).toMatchObject({ browser, os, device });
});

test.each([
  ['https://me:pw@Shop.Example.com:8443/a/b?a=1&b=2#c=3', 'shop.example.com', '/a/b', { a: '1', b: '2' }],
  ['/café?q=red+hat%21&q2=é&empty=&nul=%00', null, '/caf%C3%A9', { q: 'red hat!', q2: 'é' }],
  ['example.com:80?a=1&a=2&bad=%ff', 'example.com', '/', { a: '2', bad: '\ufffd' }],
  ['not a url', null, null, null],
  [{ an: 'object' }, null, null, null],
])('the URL %j', (url, host, path, query) => {
  const fields = derived({ url });
  expect([fields.host, fields.path, fields.query]).toEqual([host, path, query]);
});

test('of an endless URL, only whole parameters and the start of the path are kept', () => {
  expect(derived({ url: `/?a=1&b=${'é'.repeat(200_000)}` }).query).toEqual({ a: '1' });
  expect(derived({ url: '/a'.repeat(200_000) }).path).toHaveLength(1000);
});

test.each([
  [undefined, '', 'direct'],
  ['https://www.shop.example/cart', '', 'direct'],
  ['https://www.google.co.uk/', '', 'search'],
  ['https://uk.search.yahoo.com/', '', 'search'],
  ['https://www.google.com/', '?gclid=1', 'paid'],
  ['https://l.facebook.com/', '?fbclid=1', 'social'],
  ['https://l.facebook.com/', '?utm_medium=Paid_Social', 'paid'],
  ['https://mail.google.com/', '', 'email'],
  ['android-app://com.google.android.gm', '', 'email'],
  [undefined, '?utm_source=spring&utm_medium=email', 'email'],
  [undefined, '?utm_source=instagram', 'social'],
  [undefined, '?utm_source=partner', 'referral'],
  ['https://docs.google.com/', '', 'referral'],
  ['https://google.com.blog.example/?utm_medium=cpc', '', 'referral'],
])('traffic from %s to a page with %j is %s', (referrer, tags, type) => {
  expect(derived({ referrer, url: `https://shop.example/${tags}` }).traffic_type).toBe(type);
});

test('no source makes an event invalid, or gives text that cannot be stored', () => {
  const parts = [
    'https://',
    'a.b',
    'x:',
    '/',
    '?',
    '&',
    '=',
    '%',
    '%00',
    '%ed%a0%80',
    '\0',
    '\ud800',
    'é',
    '"',
    '__proto__',
  ];
  const text = fc.string({ unit: fc.constantFrom(...parts, 'Mozilla/5.0 (', ') Chrome/') });
  const source = fc.oneof({ weight: 5, arbitrary: text }, { weight: 1, arbitrary: fc.jsonValue() });
  fc.assert(
    fc.property(fc.record({ url: source, referrer: source, user_agent: source }), (event) => {
      expect(JSON.stringify(derived(event))).not.toMatch(/\\u0000|\\ud[89a-f]/);
      const bytes = Buffer.from(FIELDS.map(({ name }) => batch.column(name).get(0)).join(), 'latin1');
      expect(isUtf8(bytes)).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a source is worked on once, and the cache stays within its bound', () => {
  const derive = jest.fn((text) => text.trim());
  const deriver = new Deriver(derive, 'text', 4000);
  for (let count = 0; count < 1000; count++) {
    const text = new ByteWriter().text(String(count).padEnd(4000));
    for (let times = 0; times < 3; times++) {
      deriver.addSource(text, 0, text.length);
      expect(deriver.take()).toBe(String(count));
    }
  }
  // The one that filled the cache was forgotten with the rest.
  expect(derive).toHaveBeenCalledTimes(1001);
  expect(deriver.memoryBytes).toBeLessThanOrEqual(2 << 20);
});
