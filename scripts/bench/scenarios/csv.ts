import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { OperatorError } from '@windrow/runtime';
import { stringify } from 'yaml';
import { format, median } from '../figures';
import { markdownTable } from '../markdown-table';
import { progress, type Rig, type Run } from '../rig';
import type { Scenario } from './scenario';

const ROWS = 500_000;
const VISITORS = 20_000;
const ROWS_PER_WRITE = 1000;
const START_MS = Date.UTC(2026, 0, 5);
const COUNTRIES = ['DE', 'US', 'FR'];
const USER_AGENTS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36',
  'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.1 Safari/605.1.15',
];

/** A CSV file through `preview` and through `send`, each from the start of its process to its end. */
export const csv: Scenario = {
  name: 'csv',

  async run(rig, { runs }) {
    const file = join(rig.directory, 'events.csv');
    await pipeline(csvText(), createWriteStream(file), { signal: rig.signal });
    const table = [['Command', 'Rows a second', 'Seconds']];
    for (const command of ['preview', 'send'] as const) {
      const seconds: number[] = [];
      while (seconds.length < runs) {
        progress(`${command}: run ${seconds.length + 1} of ${runs}`);
        seconds.push(await rig.withRun((run) => measureSeconds(rig, run, command, file)));
      }
      table.push([command, format(ROWS / median(seconds)), seconds.map((it) => format(it, 2)).join(', ')]);
    }
    console.log(`\ncsv: ${format(ROWS)} rows of 8 columns\n\n${markdownTable(table)}\n`);
  },
};

function* csvText(): Generator<string> {
  yield 'event_id,uuid,timestamp,event,url,user_agent,country,revenue\n';
  for (let first = 0; first < ROWS; first += ROWS_PER_WRITE) {
    yield Array.from({ length: ROWS_PER_WRITE }, (_, index) => `${cellsOf(first + index).join()}\n`).join('');
  }
}

function cellsOf(row: number): string[] {
  return [
    `e${10_000_000 + row}`,
    `v${(row * 7919) % VISITORS}`,
    new Date(START_MS + 100 * row).toISOString(),
    row % 9 === 0 ? 'purchase' : 'view',
    `https://shop.example/p/${row % 200}?ref=${row % 13}`,
    `"${USER_AGENTS[row % USER_AGENTS.length]}"`,
    COUNTRIES[row % COUNTRIES.length],
    ((row % 9973) / 100).toFixed(2),
  ];
}

async function measureSeconds(rig: Rig, run: Run, command: 'preview' | 'send', file: string): Promise<number> {
  const pipelineFile = join(run.directory, 'pipeline.yaml');
  // The pipeline is light, since it is the reading that is measured.
  const columns = { events: { count: 'events' }, revenue: { sum: 'revenue' } };
  const definition = {
    name: run.name,
    input: { topics: [`${run.name}-events`], visitor: 'uuid' },
    fields: { event: 'text', url: 'text', country: 'text', revenue: 'decimal' },
    tables: { sales: { groupBy: ['country', 'event'], window: { tumbling: '1h' }, columns } },
  };
  await writeFile(pipelineFile, stringify(definition));

  const startMs = performance.now();
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ['dist/windrow.js', command, pipelineFile, file],
    {
      // Only this, so that the TLS and SASL settings of a user's own cluster stay out.
      env: { KAFKA_BROKERS: rig.brokers.join(',') },
      signal: rig.signal,
    },
  );
  const seconds = (performance.now() - startMs) / 1000;
  const expected = command === 'send' ? `Sent ${format(ROWS)} events` : `${format(ROWS)} accepted`;
  if (!(stdout + stderr).includes(expected)) throw new OperatorError(`${command} did not take every row: ${stderr}`);
  return seconds;
}
