// Pipelines in code, from a project outside the checkout, on real servers.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from '@windrow/infra';
import { readToEnd, recordsOf } from '@windrow/log';
import { inputTopic } from '@windrow/topics';
import { eventually, ROOT, sites } from './site';

const NOON = Date.UTC(2026, 0, 5, 12);
const [, MANUAL] = /```ts\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs/code.md'), 'utf8'));
const newSite = sites();

function project(source) {
  const site = newSite({});
  mkdirSync(join(site.directory, 'node_modules'));
  symlinkSync(ROOT, join(site.directory, 'node_modules/windrow'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(site.directory, 'node_modules/zod'));
  site.write = (text) => {
    const named = text.replace("'game'", `'${site.name}'`).replace(/'((clean-)?clicks)'/g, `'${site.name}-$1'`);
    site.pipelineFile = site.file('game.ts', named);
  };
  site.write(source);
  site.node = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd: site.directory, env: site.env }).catch((error) => error);
  return site;
}

const click = (seconds, path, more = {}) => ({
  session_id: 's1',
  event: 'click',
  url: `https://game.example${path}`,
  time_spent: 1,
  timestamp: NOON + 1000 * seconds,
  ...more,
});
const CLICKS = [
  click(0, '/a'),
  click(1, '/b'),
  click(2, '/a'),
  click(3, '/c', { event: 'ping' }),
  click(4, '', { url: 'nonsense' }),
  click(600, '/a'),
];
const fileOf = (site, events) => site.file('clicks.ndjson', events.map((it) => JSON.stringify(it)).join('\n'));

async function written(site) {
  const [topic, values] = [`${site.name}-clean-clicks`, []];
  for (let partition = 0; partition < (await site.log.partitionCount(topic)); partition++) {
    for await (const batch of readToEnd(site.log, { topic, partition }, 0))
      values.push(...Array.from(recordsOf(batch), ({ value }) => JSON.parse(value).page));
  }
  return values;
}

test("the manual's program works in every command", async () => {
  const site = project(MANUAL);
  const file = fileOf(site, CLICKS);
  const preview = await site.start('preview', [file, '--format', 'ndjson']).ended;
  expect(JSON.parse(preview.stdout.split('\n')[0])).toMatchObject({ session_id: 's1', clicks: 3, pages: 2 });
  expect(preview.stderr).toMatch(
    /clicks\.ndjson:5: invalid: The map at game\.ts:\d+ threw TypeError: Invalid URL \(game\.ts:\d+\)/,
  );
  const csv = site.file('clicks.csv', [Object.keys(CLICKS[0]), ...CLICKS.map(Object.values)].join('\n'));
  expect(await site.windrow('preview', csv, '--format', 'ndjson')).toBe(preview.stdout);

  await site.windrow('send', file, '--partitions', '1');
  await site.windrow('run', '--drain', '--threads', '2');
  const rows = () => site.sql('select clicks::int, pages::int from $schema.session_minutes order by window_start');
  const expected = [
    { clicks: 3, pages: 2 },
    { clicks: 1, pages: 1 },
  ];
  expect(await rows()).toEqual(expected);
  expect((await site.status()).events).toMatchObject({ read: 6, accepted: 4, filtered: 1, invalid: 1 });

  expect(await site.windrow('tune')).toContain('session_minutes');
  await site.sql('update $schema.session_minutes set pages = 9 where clicks = 3');
  await site.windrow('rebuild', 'session_minutes');
  expect(await rows()).toEqual(expected);
  expect(await written(site)).toEqual(['/a', '/b', '/a', '/a']);

  const port = await freePort(0);
  site.start('serve', ['--port', `${port}`]);
  const get = async (path) =>
    (await fetch(`http://127.0.0.1:${port}/v1/tables/session_minutes/${path}from=2026-01-05&to=2026-01-06`)).json();
  await eventually(async () => expect((await get('rows?')).rows).toHaveLength(2));
  expect(await get('series?')).toMatchObject({ points: [{ clicks: 4 }], omitted: [{ column: 'pages' }] });

  await site.windrow('forget', 's1');
  expect(await rows()).toEqual([]);
});

test('a worker whose code lacks what was applied stops, and says so', async () => {
  const site = project(MANUAL);
  await site.windrow('send', fileOf(site, CLICKS));
  const worker = site.start('run');
  await eventually(async () => expect((await site.status()).events.read).toBe(6));
  site.write(MANUAL.replace("type: 'integer',", "type: 'integer', version: 2, migrate: (seen) => seen,"));
  await site.windrow('apply');
  expect(await worker.ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('version 2 of the aggregate session_minutes.pages'),
  });
  await site.windrow('run', '--drain');
});

test('a function that never returns fails /healthz, and the log names its record', async () => {
  const site = project(
    MANUAL.replace(
      "click.event !== 'ping'",
      "{ void Promise.reject(new Error('dropped')); while (click.event === 'ping'); return true; }",
    ),
  );
  const topic = `${site.name}-clicks`;
  const append = (events) =>
    site.log.append([{ topic, partition: 0, records: events.map((it) => ({ value: JSON.stringify(it) })) }]);
  await site.log.createTopics([inputTopic(topic, 1)]);
  await append(CLICKS.slice(0, 3));
  const port = await freePort(0);
  const worker = site.start('run', ['--port', `${port}`]);
  await eventually(async () => expect((await site.status()).events.accepted).toBe(3));
  await append(CLICKS.slice(3));
  await eventually(async () => expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(503));
  await eventually(() =>
    expect(worker.stderr).toMatch(
      new RegExp(`The filter at game.ts:\\d+ has not returned for 10 s, on offset 3 of ${topic}\\[0]`),
    ),
  );
});

test('dev reloads when an import changes, and runs on after a mistake', async () => {
  const site = project(
    `import { pageOf } from './pages';\n${MANUAL.replace('new URL(click.url).pathname', 'pageOf(click.url)').replace("'5s'", "'200ms'")}`,
  );
  site.file('pages.ts', 'export const pageOf = (url: string): string => url;');
  const dev = site.start('dev', ['--port', '0', '--collector-port', '0']);
  await eventually(() => expect(dev.stdout).toContain('Ctrl-C'), 150_000);
  const [collector, query] = ['Collector', 'Query service'].map(
    (name) => new RegExp(`${name} +(http\\S+)`).exec(dev.stdout)[1],
  );

  site.file('pages.ts', 'export const pageOf = (');
  await eventually(() => expect(dev.stderr).toMatch(/was not reloaded:\n.*pages\.ts:1/));
  site.file('pages.ts', "export const pageOf = (): string => 'one';");
  await eventually(() => expect(dev.stdout).toContain('Reloaded'));
  await fetch(`${collector}/v1/events`, {
    method: 'POST',
    body: JSON.stringify(CLICKS.slice(0, 3).map((it) => ({ ...it, timestamp: Date.now() }))),
  });
  await eventually(async () =>
    expect((await (await fetch(`${query}/v1/tables/session_minutes/rows`)).json()).rows).toMatchObject([
      { clicks: 3, pages: 1 },
    ]),
  );
  expect((await dev.stop()).code).toBe(0);
});

test.each([
  ['const a: number = ;', /game\.ts:1:\d+: Unexpected token/],
  ["\nthrow new Error('no settings');", /game\.ts:2: Error: no settings/],
  ["import './missing';", /game\.ts.*Cannot find module '.\/missing'/],
  ['export default 5;', /default export must be/],
  [
    MANUAL.replace("{ tumbling: '1m' }", "{ tumbling: 'soon' }"),
    /^game\.ts:\d+: tables\.session_minutes\.window\.tumbling/,
  ],
])('a faulty module (%#) is refused with its line', async (source, message) => {
  expect(await project(source).start('check').ended).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test.each(['starter.ts', 'starter.mts', 'starter.js', 'starter.mjs', 'starter.cjs'])(
  'init writes %s, which gives the rows of its file',
  async (name) => {
    const site = project('');
    const windrow = (...args) => site.node(join(ROOT, 'dist/windrow.js'), ...args);
    const sample = join(ROOT, 'examples/clicks.csv');
    const previews = [];
    for (const output of [name, 'starter.yaml']) {
      await windrow('init', sample, '--output', output);
      previews.push((await windrow('preview', output, sample)).stdout);
    }
    expect(previews[0]).toContain('visits: 4 rows');
    expect(previews[0]).toBe(previews[1]);
  },
);

test('the examples pass their tests, and they and the manual compile, while mistakes do not', async () => {
  const site = project(MANUAL);
  cpSync(join(ROOT, 'examples/code'), site.directory, { recursive: true });
  expect((await site.node('--test-reporter=tap', 'examples.test.mjs')).stdout).toContain('# pass 5\n# fail 0');
  await site.node(join(ROOT, 'dist/windrow.js'), 'init', '--output', 'starter.ts');

  const mistakes = [
    ['click.event !==', 'click.evnt !==', "Property 'evnt' does not exist"],
    ["page: 'text'", "paeg: 'text'", 'The events have no paeg.'],
    ["keyBy('session_id'", "keyBy('sesion_id'", 'sesion_id'],
    ["groupBy('session_id')", "groupBy('sesion_id')", 'sesion_id'],
    ["where: { event: 'click' }", "where: { evnt: 'click' }", 'evnt'],
    ["count: 'events'", "sum: 'page'", `Type '"page"' is not assignable to type '"time_spent"`],
    ['(seen, { page })', '(seen, { paeg: page })', "Property 'paeg' does not exist"],
    ['seen.length', 'seen.size', "Property 'size' does not exist on type 'string[]'"],
    ['.map((click)', '.map(async (click)', 'A step must be synchronous.'],
  ];
  mistakes.forEach(([right, wrong], index) => site.file(`mistake-${index}.ts`, MANUAL.replace(right, wrong)));
  const sources = readdirSync(site.directory).filter((name) => name.endsWith('.ts'));
  const flags = '--noEmit --strict --module node16 --lib es2022,webworker --skipLibCheck'.split(' ');
  const { stdout } = await site.node(join(ROOT, 'node_modules/.bin/tsc'), ...flags, ...sources);
  const errors = stdout.split(/\n(?=\S)/);
  expect(errors.filter((error) => !error.startsWith('mistake-'))).toEqual([]);
  mistakes.forEach(([, , message], index) => {
    expect(errors.filter((error) => error.startsWith(`mistake-${index}.ts`)).join('\n')).toContain(message);
  });
});
