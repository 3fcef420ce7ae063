import { Readable } from 'node:stream';
import { readEventFile } from './index';

const COMMON = '203.0.113.9 - - [05/Jan/2026:14:05:09 +0100] "GET /a?b=1 HTTP/1.1" 200 512';

async function read(...lines) {
  const events = [];
  const stdin = Readable.from([Buffer.from(lines.join('\r\n'))]);
  for await (const chunk of readEventFile('-', { stdin })) events.push(...chunk.events.map(String));
  return events.map((event) => (event.startsWith('{') ? JSON.parse(event) : event));
}

test("a line of the combined format has nginx's names, and a dash is no value", async () => {
  expect(await read(`${COMMON} "-" "Mozilla/5.0 (KHTML, like Gecko)"`)).toEqual([
    {
      remote_addr: '203.0.113.9',
      time_local: '05/Jan/2026:14:05:09 +0100',
      request: 'GET /a?b=1 HTTP/1.1',
      request_method: 'GET',
      request_uri: '/a?b=1',
      server_protocol: 'HTTP/1.1',
      status: 200,
      body_bytes_sent: 512,
      http_user_agent: 'Mozilla/5.0 (KHTML, like Gecko)',
    },
  ]);
});

test.each([
  ['the common format', COMMON.replace('512', '-'), { body_bytes_sent: 0 }],
  ['a site in front', `shop.example:443 ${COMMON}`, { host: 'shop.example', remote_addr: '203.0.113.9' }],
  ['IPv6 and a user', COMMON.replace(/.* - -/, '::1 - ann lee'), { remote_addr: '::1', remote_user: 'ann lee' }],
  ['a proxy, and more', `${COMMON} "/" "a" "10.0.0.1, ::2" 0.012`, { http_x_forwarded_for: '10.0.0.1, ::2' }],
  [
    'escapes',
    String.raw`${COMMON} "/Z\xC3\xBCrich" "\"a\" \x22é\\"`,
    { http_referer: '/Zürich', http_user_agent: '"a" "é\\' },
  ],
  ['bytes that are no text', COMMON.replace(/GET.*1"/, '\\x16\\x00\\xA5"'), { request: '\\x16\\x00\\xA5' }],
])('it reads %s', async (_, line, event) => {
  expect(await read(line)).toMatchObject([event]);
});

test('a line that is cut short is passed on as it is', async () => {
  const lines = ['Gecko) Safari/604.1"', COMMON, `${COMMON} "https://sho`, `${COMMON} "-" "Mozi`];
  expect(await read(...lines)).toMatchObject([lines[0], { status: 200 }, lines[2], lines[3]]);
});
