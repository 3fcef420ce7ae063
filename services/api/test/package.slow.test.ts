// Needs Postgres only.
// The tarball, unpacked into a project that borrows the checkout's dependencies. `npm run test:install` installs it.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { inputTopic } from '@windrow/topics';
import { ROOT, Site } from '../../cli/test/site';

const site = new Site({});
const installed = join(site.directory, 'node_modules/windrow');
const read = (...path) => readFileSync(join(...path), 'utf8');
const run = (program, ...args) => promisify(execFile)(program, args, { cwd: site.directory, env: site.env });
const node = (...args) => run(process.execPath, ...args);
const windrow = (...args) => run(join(installed, 'dist/windrow.js'), ...args);
let files;

beforeAll(async () => {
  // Without scripts, since a new build would pull dist from under the other suites.
  const flags = ['--json', '--ignore-scripts', '--pack-destination', site.directory];
  const [tarball] = JSON.parse(execFileSync('npm', ['pack', ...flags], { cwd: ROOT, encoding: 'utf8' }));
  files = tarball.files.map(({ path }) => path);
  mkdirSync(installed, { recursive: true });
  await run('tar', '-xzf', tarball.filename, '-C', installed, '--strip-components=1');
  symlinkSync(join(ROOT, 'node_modules'), join(installed, 'node_modules'));
  cpSync(join(installed, 'examples/api'), site.directory, { recursive: true });
});
afterAll(() => site.close());

test('it holds the build, the examples and the schemas of topics, and nothing else', () => {
  const expected = /^(dist\/.*(?<!\.map)|examples\/.*|topics\/schemas\/.*|package\.json|README\.md|LICENSE)$/;
  expect(files.filter((path) => !expected.test(path))).toEqual([]);
  expect(files).toEqual(
    expect.arrayContaining(['dist/tracker.js', 'dist/task-thread.js', 'dist/dashboard/index.html']),
  );
});

test('its dependencies are exactly the packages that it loads', () => {
  const loaded = readdirSync(join(installed, 'dist'))
    .filter((name) => name.endsWith('.js'))
    .map((name) => read(installed, 'dist', name).replace(/^\s*\*.*$/gm, ''))
    .flatMap((code) => [...code.matchAll(/\b(?:require|require\.resolve|import)\("(.+?)"/g)])
    .filter(([, path]) => !isBuiltin(path))
    .map(([, path]) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]);
  // The build has zod bundled in it, but the examples import it.
  expect(read(installed, 'examples/code/2-steps.ts')).toContain("from 'zod'");
  const { dependencies, peerDependencies } = JSON.parse(read(installed, 'package.json'));
  expect([...new Set([...loaded, 'zod'])].sort()).toEqual(Object.keys({ ...dependencies, ...peerDependencies }).sort());
});

test('import and require give the same functions, and the schema', async () => {
  const script = `import('windrow').then((imported) => console.log(JSON.stringify([
    Object.keys(require('windrow')).filter((name) => imported[name] === require('windrow')[name]),
    require('windrow/pipeline.schema.json').title,
  ])))`;
  expect(JSON.parse((await node('-e', script)).stdout)).toEqual([
    ['createTestDriver', 'definePipeline', 'pipeline', 'runWorker'],
    'Windrow pipeline',
  ]);
});

test('its types stand alone, for both kinds of module', async () => {
  const code = `import { createTestDriver, definePipeline, runWorker, type Row } from 'windrow';
    // @ts-expect-error Only what the index names is exported.
    import type { InputDefinition } from 'windrow';
    const input = { topics: ['a'], visitor: 'v' };
    // @ts-expect-error There is no such type.
    definePipeline({ name: 'a', input, fields: { url: 'string' } });
    // @ts-expect-error Postgres is missing.
    runWorker('a.yaml', { kafka: { brokers: [] } });
    export const rows: Promise<Row[]> = createTestDriver({ name: 'a', input }).then((driver) => driver.rows('t'));`;
  const sources = [site.file('a.mts', code), site.file('a.cts', code), 'shop.mjs'];
  const flags = '--noEmit --strict --checkJs --module node16 --lib es2022,webworker --skipDefaultLibCheck'.split(' ');
  const { stdout } = await node(join(ROOT, 'node_modules/.bin/tsc'), ...flags, ...sources).catch((error) => error);
  expect(stdout).toBe('');
});

test("the example's tests pass, and the manual quotes the examples", async () => {
  expect((await node('--test-reporter=tap', 'shop.test.mjs')).stdout).toContain('# pass 2\n# fail 0');
  const examples = ['shop.mjs', 'shop.test.mjs', 'worker.mjs'].map((name) => read(installed, 'examples/api', name));
  const quoted = [...read(ROOT, 'docs/api.md').matchAll(/```js\n([^]*?)```/g)].map(([, code]) => code);
  expect(quoted.map((code) => examples.findIndex((example) => example.includes(code)))).toEqual([0, 1, 2]);
});

test('init writes a starter that passes check and points at the schema, and never overwrites unasked', async () => {
  await windrow('init');
  const starter = read(site.directory, 'pipeline.yaml');
  const [, schema] = /^# yaml-language-server: \$schema=(.*)/.exec(starter);
  expect([schema, existsSync(join(site.directory, schema))]).toEqual([
    'node_modules/windrow/dist/pipeline.schema.json',
    true,
  ]);
  expect((await windrow('check', 'pipeline.yaml')).stdout).toContain('is valid');

  const sample = join(installed, 'examples/clicks.csv');
  await expect(windrow('init', sample)).rejects.toMatchObject({ code: 2, stderr: expect.stringContaining('--force') });
  expect(read(site.directory, 'pipeline.yaml')).toBe(starter);
  await windrow('init', sample, '--force', '--name', 'mine');
  expect(read(site.directory, 'pipeline.yaml')).toMatch(/^name: mine$[^]*# id: event_id/m);
});

(process.env.WINDROW_TEST_NO_KAFKA ? test.skip : test)(
  "the example's worker drains into Postgres, and another stops on its signal and has handled none of the system's",
  async () => {
    site.file('shop.mjs', read(site.directory, 'shop.mjs').replaceAll("'shop", `'${site.name}`));
    await site.log.createTopics([inputTopic(`${site.name}-clicks`, 1)]);
    const records = [1, 2.5].map((revenue) => ({ value: JSON.stringify({ uuid: 'ann', url: '/', revenue }) }));
    await site.log.append([{ topic: `${site.name}-clicks`, partition: 0, records }]);

    expect((await node('worker.mjs', '--drain')).stdout).toBe('drained\n');
    expect(await site.sql('select sum(revenue)::float from $schema.pages')).toEqual([{ sum: 3.5 }]);

    const script = `import { runWorker } from 'windrow';
      import { shop } from './shop.mjs';
      process.on('newListener', (event) => /^SIG|^un/.test(event) && console.log(event));
      const { KAFKA_BROKERS, DATABASE_URL: databaseUrl } = process.env;
      const options = { kafka: { brokers: KAFKA_BROKERS.split(',') }, databaseUrl, threads: 1 };
      console.log(await runWorker(shop, { ...options, signal: AbortSignal.timeout(1000) }));`;
    expect((await node(site.file('stopping.mjs', script))).stdout).toBe('stopped\n');
  },
);
