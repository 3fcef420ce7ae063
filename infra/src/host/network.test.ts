import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Network } from './network';

let network, server, target, received;
beforeEach(async () => {
  network = new Network();
  received = '';
  server = createServer((socket) => {
    socket.on('error', () => undefined).on('data', (bytes) => (received += bytes));
    socket.pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  target = { host: '127.0.0.1', port: server.address().port };
});
afterEach(async () => {
  await network.close();
  await once(server.close(), 'close');
});

const portOf = (link) => Number(link.address.split(':')[1]);
const open = (link) => connect(portOf(link), '127.0.0.1').setEncoding('utf8');

async function echo(socket, text) {
  socket.write(text);
  expect(await once(socket, 'data')).toEqual([text]);
}

test('a reset ends old and new connections of that link alone, until it is healed', async () => {
  const [link, other] = [await network.link(target), await network.link(target)];
  const [socket, bystander] = [open(link), open(other)];
  await Promise.all([echo(socket, 'a'), echo(bystander, 'b')]);
  const [[error]] = await Promise.all([once(socket, 'error'), link.cut('reset')]);
  expect(error.code).toBe('ECONNRESET');
  expect(await once(open(link).resume(), 'error')).toMatchObject([{ code: 'ECONNRESET' }]);
  await echo(bystander, 'c');
  await link.heal();
  await echo(open(link), 'd');
});

test('a black hole passes nothing and closes nothing, and after the heal all arrives', async () => {
  const [link, other] = [await network.link(target), await network.link(target)];
  const old = open(link);
  await echo(old, 'a');
  await link.cut('black hole');
  const fresh = open(link);
  await Promise.all([once(old.end('held'), 'finish'), once(fresh.end('held'), 'finish')]);
  // The same thread serves both links, so what was sent first would have passed by now.
  const bystander = open(other);
  for (const text of 'bcd') await echo(bystander, text);
  expect(received).toBe('abcd');

  await link.heal();
  expect(await Promise.all([old.toArray(), fresh.toArray()])).toEqual([['held'], ['held']]);
});

test("the proxies act while their owner's thread is blocked", async () => {
  const link = await network.link(target);
  await link.cut('reset');
  const client = `require('net').connect(${portOf(link)}, '127.0.0.1').on('error', (error) => console.log(error.code))`;
  const { stdout } = spawnSync(process.execPath, ['-e', client], { encoding: 'utf8', timeout: 30_000 });
  expect(stdout).toBe('ECONNRESET\n');
});
