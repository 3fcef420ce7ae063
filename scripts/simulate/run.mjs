// npm run simulate -- [--seeds FIRST-LAST] [--break WHAT]
import { parseArgs } from 'node:util';
import { importTypeScript } from '../bundling.mjs';
import { sabotage, SABOTAGES } from './sabotage.mjs';

const { values } = parseArgs({ options: { seeds: { type: 'string', default: '1-1000' }, break: { type: 'string' } } });
const [first, last = first] = values.seeds.split('-').map(Number);
if (!(first > 0 && last >= first) || (values.break !== undefined && !Object.hasOwn(SABOTAGES, values.break))) {
  console.error(`Usage: npm run simulate -- [--seeds FIRST-LAST] [--break ${Object.keys(SABOTAGES).join('|')}]`);
  process.exit(2);
}

const plugins = values.break === undefined ? [] : [sabotage(values.break)];
const { runSeeds } = await importTypeScript('scripts/simulate/run-seeds.ts', plugins);
process.exitCode = (await runSeeds(first, last)) ? 0 : 1;
