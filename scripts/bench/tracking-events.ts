import { SeededRandom } from '@windrow/runtime';
import { timeMsOf, type Workload } from './workloads';

const SEED = 2;
const PAGES_PER_SESSION = 5;
const SYSTEMS = ['Windows NT 10.0; Win64; x64', 'Macintosh; Intel Mac OS X 10_15_7', 'Linux; Android 10; K'];
const COUNTRIES = 'US IN DE GB BR FR JP CA ES IT'.split(' ');
const REFERRERS = ['', 'https://www.google.com/', 'https://www.facebook.com/', 'https://news.example.org/today'];

/**
 * Events with all that examples/tracking.yaml reads, some 400 bytes each. A session keeps to five of 500 pages and to
 * one variation of one of ten campaigns. Of 200 events, 10 are exposures, 1 is a conversion and 2 are sent twice.
 */
export function* trackingEventsOf(workload: Workload): Generator<string> {
  const random = new SeededRandom(SEED);
  const sessions = Array.from({ length: workload.sessions }, () => ({
    firstPage: random.below(500),
    fields: JSON.stringify({
      uuid: random.hex(4),
      session_id: random.hex(2),
      experiment_id: `campaign-${random.below(10)}`,
      variation: random.pick(['control', 'other']),
      country: random.pickPopular(COUNTRIES),
      referrer: random.pick(REFERRERS),
      user_agent: `Mozilla/5.0 (${random.pick(SYSTEMS)}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${100 + random.below(40)}.0.0.0 Safari/537.36`,
    }).slice(1, -1),
  }));
  let json = '';
  for (let index = 0; index < workload.events; index++) {
    if (index % 100 !== 99) {
      const { fields, firstPage } = random.pick(sessions);
      const draw = random.below(200);
      const what =
        draw === 0
          ? `"event":"conversion","revenue":${(500 + random.below(20_000)) / 100}`
          : `"event":"${draw <= 10 ? 'exposure' : draw <= 60 ? 'page_view' : 'click'}","time_spent":${random.below(600)}`;
      const url = `/products/${(firstPage + random.below(PAGES_PER_SESSION)) % 500}`;
      json = `{"event_id":"${random.hex(4)}",${fields},${what},"timestamp":${timeMsOf(index, workload, random)},"url":"${url}"}`;
    }
    yield json;
  }
}
