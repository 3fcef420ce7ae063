import { deepStrictEqual, strictEqual } from 'node:assert';
import { loadavg } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { CAMPAIGN, CAMPAIGN_SHARE, loadCampaigns } from '../campaign-data';
import { format, median } from '../figures';
import { markdownTable } from '../markdown-table';
import { ProcessMeter } from '../process-meter';
import { createPipeline, get, whileServing } from '../served-pipeline';
import type { Scenario } from './scenario';

const REQUESTS_PER_RUN = 5;
const LINE_FEED = 10;

const QUESTIONS: Record<string, Record<string, string>> = {
  Plain: {},
  'By day in Kolkata': { step: 'day', tz: 'Asia/Kolkata' },
  'Mobile, by country': { where: '{"device":"mobile"}', by: 'country' },
  'Three countries, by `query.utm_source`': { where: '{"country":["US","DE","GB"]}', by: 'query.utm_source' },
  'Everyone, by browser': { by: 'browser' },
};

const EXPORTS = [
  ['session_minutes', { format: 'csv' }],
  [
    'campaign_visitors',
    { format: 'ndjson', where: JSON.stringify({ account_id: CAMPAIGN.account, experiment_id: CAMPAIGN.experiment }) },
  ],
] as const;

/** How long `windrow serve` takes over a large campaign's reports, and how much memory over exporting its rows. */
export const reports: Scenario = {
  name: 'reports',

  run: (rig, { visitors, runs }) =>
    rig.withRun(async (run) => {
      const file = await createPipeline(rig, run, 'scripts/bench/reports.yaml');
      await loadCampaigns(rig, run.name, visitors);
      const members = Math.ceil(visitors / CAMPAIGN_SHARE);
      await whileServing(rig, run, file, async (origin, service) => {
        const meter = new ProcessMeter(service);
        try {
          const load = format(loadavg()[0], 1);
          console.log(
            `\nreports: ${format(visitors)} visitor rows, ${format(members)} in the campaign; load average ${load}`,
          );
          console.log(`\n${await timeReports(origin, runs * REQUESTS_PER_RUN, members)}`);
          console.log(`\n${await timeExports(origin, meter, members)}\n`);
        } finally {
          meter.stop();
        }
      });
    }),
};

async function timeReports(origin: string, requests: number, members: number): Promise<string> {
  type Report = { excludedVisitors: number; variations: { visitors: number }[] };
  const path = `${origin}/v1/campaigns/${CAMPAIGN.account}/${CAMPAIGN.experiment}/report`;
  const rows = [['Report', 'Visitors', 'Median, ms', 'First', 'Slowest of the rest']];
  let unfiltered: Report | undefined;
  for (const [name, question] of Object.entries(QUESTIONS)) {
    const timesMs: number[] = [];
    let visitors = 0;
    while (timesMs.length < requests) {
      const startMs = performance.now();
      const report = (await (await get(path, { goal: 'purchase', ...question })).json()) as Report;
      timesMs.push(performance.now() - startMs);
      visitors = report.variations.reduce((sum, it) => sum + it.visitors, report.excludedVisitors);
      if (question.where !== undefined) continue;
      // The counters and the visitor rows must tell the same, or the times mean nothing.
      strictEqual(visitors, members);
      deepStrictEqual(report.variations, (unfiltered ??= report).variations);
    }
    const figures = [visitors, median(timesMs), timesMs[0], Math.max(...timesMs.slice(1))];
    rows.push([name, ...figures.map((figure) => format(figure))]);
  }
  return markdownTable(rows);
}

async function timeExports(origin: string, meter: ProcessMeter, members: number): Promise<string> {
  const rows = [['Export', 'Rows', 'MB', 'Seconds', 'Peak RSS so far, MB']];
  for (const [table, query] of EXPORTS) {
    const startMs = performance.now();
    let [bytes, lines] = [0, query.format === 'csv' ? -1 : 0];
    for await (const chunk of (await get(`${origin}/v1/tables/${table}/rows`, query))
      .body as AsyncIterable<Uint8Array>) {
      bytes += chunk.length;
      for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) lines++;
    }
    const seconds = (performance.now() - startMs) / 1000;
    strictEqual(lines, members);
    await setTimeout(200); // For the meter to take another sample.
    const peakMb = meter.usageAt(Infinity).peakResidentBytes / 1e6;
    rows.push([
      `\`${table}\`, ${query.format}`,
      format(lines),
      format(bytes / 1e6),
      format(seconds, 1),
      format(peakMb),
    ]);
  }
  return markdownTable(rows);
}
