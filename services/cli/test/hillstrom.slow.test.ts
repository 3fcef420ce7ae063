// Kevin Hillstrom's MineThatData e-mail experiment: 64,000 customers in three arms.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { SeededRandom } from '@windrow/runtime';
import { parse } from 'csv-parse/sync';
import { eventually, sites } from './site';

const DATA = process.env.WINDROW_TEST_DATA;
const testWithData = DATA ? test : test.skip;
const newSite = sites();

const [START, HOUR] = [Date.UTC(2026, 0, 5, 14), 3_600_000];
// Visitors, visits, purchases, revenue and its squares.
const KNOWN = {
  'Mens E-Mail': [21_307, 3894, 267, '30311.69', '6759024.4973'],
  'No E-Mail': [21_306, 2262, 122, '13908.33', '2870050.3621'],
  'Womens E-Mail': [21_387, 3238, 189, '23038.11', '4911446.5763'],
};

testWithData(
  'the Hillstrom experiment, shuffled and partly repeated on two topics, gives its known totals',
  async () => {
    const site = newSite({});
    const orders = `${site.name}-orders`;
    site.define({
      moreTopics: [orders],
      input: { id: 'event_id' },
      fields: { channel: 'text' },
      campaigns: { exposure: { event: 'exposure' }, conversion: { event: ['visit', 'purchase'] } },
    });

    // The data has no ids or times. These straddle a midnight, and lie within the grace of one another.
    const random = new SeededRandom(1);
    const customers = parse(gunzipSync(readFileSync(join(DATA, 'hillstrom.csv.gz'))), { columns: true });
    const events = customers
      .flatMap(({ segment, channel, visit, conversion, spend }, uuid) => {
        const timestamp = START + random.below(20 * HOUR);
        const goal = (event) => ({ uuid, event, event_id: event, timestamp: timestamp + random.below(3 * HOUR) });
        return [
          { uuid, event: 'exposure', timestamp, experiment_id: 'email', variation: segment, channel },
          ...(Number(visit) ? [goal('visit')] : []),
          ...(Number(conversion) ? [{ ...goal('purchase'), revenue: spend }] : []),
        ];
      })
      .flatMap((event) => (random.chance(0.1) ? [event, event] : [event]))
      .map((event) => [random.fraction(), event])
      .sort(([a], [b]) => a - b)
      .map(([, event]) => event);
    await site.send(events.filter(({ event }) => event === 'exposure'));
    await site.send(
      events.filter(({ event }) => event !== 'exposure'),
      '--topic',
      orders,
    );
    await site.windrow('run', '--drain');

    const rows = await site.sql(`
      select variation, sum(hits) filter (where goal_id = 'visit')::int as visitors,
             sum(conversions) filter (where goal_id = 'visit')::int as visits,
             sum(conversions) filter (where goal_id = 'purchase')::int as purchases,
             sum(revenue) as revenue, sum(revenue_squares) as squares
      from $schema.campaign_counters group by 1`);
    expect(Object.fromEntries(rows.map(({ variation, ...row }) => [variation, Object.values(row)]))).toEqual(KNOWN);

    const service = site.start('serve', ['--port', '0']);
    const origin = await eventually(() => /http:\/\/[\d.:]+/.exec(service.stderr)[0]);
    const report = async (query) =>
      (await fetch(`${origin}/v1/campaigns/default/email/report?control=No+E-Mail&${query}`)).json();
    // From the counters, and then from the visitor rows.
    for (const query of ['step=day', 'by=channel']) {
      const [visits, purchases] = [await report(`goal=visit&${query}`), await report(`goal=purchase&${query}`)];
      const table = purchases.variations.map((it, at) => [
        it.variation,
        [it.visitors, visits.variations[at].conversions, it.conversions, it.revenue, it.revenueSquares],
      ]);
      expect(Object.fromEntries(table)).toEqual(KNOWN);
      expect(purchases).toMatchObject({ winner: 'Mens E-Mail', excludedVisitors: 0, sampleRatio: { mismatch: false } });
    }
  },
  120_000,
);
