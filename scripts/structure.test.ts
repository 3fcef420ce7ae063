// The rules of docs/architecture.md that the linter does not check.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const ROOT = join(__dirname, '..');
const sources = new Map(
  execFileSync(
    'git',
    ['ls-files', '--cached', '--others', '--exclude-standard', 'libs', 'services', 'topics', 'infra'],
    { cwd: ROOT, encoding: 'utf8' },
  )
    .split('\n')
    .filter((path) => /\.tsx?$/.test(path) && !/\.test\.ts$|\/test\//.test(path))
    .map((path) => [path, readFileSync(join(ROOT, path), 'utf8')]),
);
const filesWith = (pattern, where) =>
  [...sources].filter(([path, text]) => where.test(path) && pattern.test(text)).map(([path]) => path);

test('the engine and the worker name no feature', () => {
  expect(filesWith(/campaign|plan\.tables/i, /^libs\/(engine|worker)\//)).toEqual([]);
  expect(filesWith(/campaign/, /^libs\/operators\//)).not.toEqual([]);
});

test("only the windows' own folders and the tuner test a window's kind", () => {
  const testsKind = /window\.kind|kind [!=]== '(fixed|session)'/;
  expect(
    filesWith(testsKind, /^(?!libs\/(windows|operators\/src\/windows|tuning)\/|services\/cli\/src\/tuning-text)/),
  ).toEqual([]);
  expect(filesWith(testsKind, /^libs\/windows\//)).not.toEqual([]);
});

test('the code for Postgres does not import the engine', () => {
  expect(filesWith(/@windrow\/engine/, /^libs\/postgres\//)).toEqual([]);
});

test('no file imports itself by way of others, even for a type', () => {
  const { paths } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.base.json'), 'utf8')).compilerOptions;
  const importsOf = (path) =>
    [...sources.get(path).matchAll(/ from '((?:\.|@windrow)[^']*)';/g)].flatMap(([, name]) => {
      const base = name in paths ? join(paths[name][0]) : join(dirname(path), name);
      return ['', '.ts', '.tsx', '/index.ts'].map((ending) => base + ending).filter((it) => sources.has(it));
    });
  const [cycles, done] = [[], new Set()];
  const visit = (path, trail) => {
    if (trail.includes(path)) cycles.push(trail.slice(trail.indexOf(path)).join(' > '));
    else if (!done.has(path)) for (const next of importsOf(path)) visit(next, [...trail, path]);
    if (!trail.includes(path)) done.add(path);
  };
  for (const path of sources.keys()) visit(path, []);
  expect(cycles).toEqual([]);
});
