import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type { Status } from '@windrow/engine';
import { Postgres } from '@windrow/postgres';
import { until } from '../chaos/until';
import type { Project } from './project';

const EXAMPLES = 'node_modules/windrow/examples';

/** The tracking pipeline, under a name of its own, from a file to rows in Postgres. */
export async function useMainJob(project: Project): Promise<void> {
  const name = `t${randomUUID().slice(0, 8)}`;
  const tracking = await project.read(`${EXAMPLES}/tracking.yaml`);
  await project.write(
    'job.yaml',
    tracking.replace(/^name: .*/m, `name: ${name}`).replace(/topics: .*/, `topics: [${name}]`),
  );
  await project.run(['windrow', 'send', 'job.yaml', `${EXAMPLES}/clicks.csv`]);
  await project.run(['windrow', 'run', 'job.yaml', '--drain']);

  const postgres = new Postgres(project.env.DATABASE_URL as string, 1);
  const totals = `select count(*)::int as visits, sum(events)::int as events, sum(revenue)::float as revenue`;
  const rows = await postgres.query(`${totals} from ${name}.visits`).finally(() => postgres.close());
  assert.deepEqual(rows, [{ visits: 4, events: 7, revenue: 80 }]);
  await project.run(['windrow', 'reset', 'job.yaml', '--yes']);
}

export async function useApi(project: Project): Promise<void> {
  for (const file of ['shop.mjs', 'shop.test.mjs']) {
    await project.write(file, await project.read(`${EXAMPLES}/api/${file}`));
  }
  assert.match(await project.run(['node', '--test-reporter=tap', 'shop.test.mjs']), /^# pass 2$/m);
  await project.write('visits.ts', await project.read(`${EXAMPLES}/code/3-aggregate.ts`));
  assert.match(await project.run(['windrow', 'preview', 'visits.ts', `${EXAMPLES}/clicks.csv`]), /visits: 4 rows/);
  assert.match(await project.read('node_modules/windrow/dist/index.d.ts'), /function definePipeline/);
}

export async function useDev(project: Project): Promise<void> {
  const dev = project.start(['windrow', 'dev', '--demo', '--port', '0', '--collector-port', '0']);
  try {
    await dev.waitForOutput('Ctrl-C');
    const [collector, query] = ['Collector', 'Query service'].map(
      (service) => new RegExp(`${service} +(http\\S+)`).exec(dev.output())?.[1],
    );
    await get(`${collector}/windrow.js`);
    await until('the demo to be counted', new AbortController().signal, async () => {
      return (JSON.parse(await get(`${query}/v1/status`)) as Status).events.accepted > 0;
    });

    const assets = (await get(`${query}/`)).match(/(?<=")\.\/assets\/[^"]+/g) ?? [];
    assert(
      assets.some((path) => path.endsWith('.js')),
      'The dashboard names no script.',
    );
    for (const path of assets) await get(new URL(path, query).href);
  } finally {
    await dev.stop('SIGTERM');
  }
  await dev.waitForSuccess();
}

async function get(url: string): Promise<string> {
  const response = await fetch(url);
  assert.equal(response.status, 200, `${url} answered ${response.status}.`);
  return response.text();
}
