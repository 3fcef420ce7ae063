// Installs the package as its users do, each way into an empty project, and uses it there.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Argument, Command } from 'commander';
import { startTestServers } from '../jest/test-servers';
import { Project } from './project';
import { useApi, useDev, useMainJob } from './uses';

/** What to give `npm install`, for each way. */
const WAYS: Record<string, (project: Project, checkout: string) => Promise<string>> = {
  async tarball(project, checkout) {
    const output = await project.run(['npm', 'pack', '--silent', '--pack-destination', project.directory], checkout);
    return `./${output.trim().split('\n').at(-1)}`;
  },
  async git(project, checkout) {
    const commit = await project.run(['git', 'rev-parse', 'HEAD'], checkout);
    return `git+${pathToFileURL(checkout).href.replace(/\/$/, '')}#${commit.trim()}`;
  },
};

export async function main(checkout: string, argv: string[]): Promise<void> {
  const { args } = new Command('npm run test:install --')
    .addArgument(new Argument('[ways...]', 'both by default; git takes the last commit').choices(Object.keys(WAYS)))
    .parse(argv);
  const servers = await startTestServers(process.env);
  try {
    const missing = servers.variables.WINDROW_TEST_NO_KAFKA;
    if (missing) throw new Error(missing);
    for (const way of args.length > 0 ? args : Object.keys(WAYS)) await checkWay(way, checkout, servers.variables);
  } finally {
    await servers.stop?.();
  }
}

async function checkWay(way: string, checkout: string, variables: Readonly<Record<string, string>>): Promise<void> {
  const project = new Project(await mkdtemp(join(tmpdir(), 'windrow-install-')), variables);
  async function step(name: string, work: (project: Project) => Promise<unknown>): Promise<void> {
    const startedAtMs = performance.now();
    await work(project);
    console.log(`${way}: ${name}: ok (${Math.round((performance.now() - startedAtMs) / 1000)} s)`);
  }

  try {
    await step('install', async () => {
      await project.write('package.json', '{ "private": true }');
      await project.run(['npm', 'install', '--no-audit', '--no-fund', await WAYS[way](project, checkout)]);
    });
    await step('the main job', useMainJob);
    await step('the API', useApi);
    await step('dev and the dashboard', useDev);
  } finally {
    await rm(project.directory, { recursive: true, force: true });
  }
}
