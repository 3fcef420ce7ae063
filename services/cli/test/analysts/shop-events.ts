// Six weeks of a made-up shop. Each event is what is sent, with a `truth` that says what the pipeline should read from it.
import { SeededRandom } from '@windrow/runtime';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** A Wednesday, so that the first week and both the first and the last month are partial. */
const START_MS = Date.UTC(2026, 1, 25);
const VISITORS = 900;

const AGENTS = {
  desktop:
    'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36',
  mobile:
    'Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.0 Mobile/15E148 Safari/604.1',
  bot: 'Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)',
  unknown: undefined,
};
const ARRIVALS = [
  { source: 'direct' },
  { source: 'google.com', referrer: 'https://www.google.com/' },
  { source: 'newsletter', campaign: 'spring', search: '?utm_source=newsletter&utm_campaign=Spring' },
  { source: 'blog.example', referrer: 'https://blog.example/review' },
  { source: 'partner', campaign: 'easter', search: '?utm_source=partner&utm_campaign=easter' },
];
const PRODUCTS = Array.from({ length: 9 }, (_, n) => ({ sku: `sku-${n}`, cents: 499 + 1250 * n }));
const PAGES = ['/', '/sale', ...PRODUCTS.map(({ sku }) => `/products/${sku}`), '/about'];
const ADS = ['banner', 'video', 'search', 'retarget'];

/** In the order in which they are sent: up to half a minute out of order, and some twice. */
export function shopEvents(seed) {
  const random = new SeededRandom(seed);
  const events = Array.from({ length: VISITORS }, (_, n) => eventsOfVisitor(n, random)).flat();
  return events
    .map((event, n) => ({ ...event, event_id: `e${n}` }))
    .flatMap((event) => (random.chance(0.02) ? [event, event] : [event]))
    .map((event) => ({ event, sentMs: event.timestamp + random.below(30_000) }))
    .sort((a, b) => a.sentMs - b.sentMs)
    .map(({ event }) => event);
}

function eventsOfVisitor(n, random) {
  const device = random.pickPopular(['desktop', 'mobile', 'mobile', 'unknown', 'bot']);
  const country = random.pickPopular(['DE', 'US', 'IN', undefined]);
  const user = random.chance(0.4) ? `user-${random.below(120)}` : undefined;
  const variation = random.pick(['A', 'B']);
  const events = [];
  let timestamp = START_MS + random.below(28 * DAY);
  let user_id;

  const add = (event, fields = {}, truth = {}) => {
    timestamp += 1 + random.below(5000);
    const common = { uuid: `v${n}`, timestamp, user_agent: AGENTS[device], country, user_id };
    events.push({ ...common, event, ...fields, truth: { device, country: country ?? 'unknown', ...truth } });
  };
  const view = (
    page,
    { source, campaign, referrer, search = '' } = { source: 'direct', referrer: 'https://shop.example/' },
  ) => {
    const url = `https://shop.example${page}${search}`;
    add('page_view', { url, referrer }, { page, source, campaign });
    const time_spent = 1 + Math.floor(random.exponential(60));
    timestamp += time_spent * 1000;
    add('page_leave', { url, time_spent }, { page });
  };
  const order = () => {
    const lines = Array.from({ length: 1 + random.below(3) }, () => ({
      ...random.pickPopular(PRODUCTS),
      units: random.chance(0.02) ? 40 : 1 + random.below(2),
    }));
    const cents = lines.reduce((sum, line) => sum + line.cents * line.units, 0);
    const items = lines.map((it) => ({
      sku: it.sku,
      price: it.cents / 100,
      ...(it.units > 1 && { quantity: it.units }),
    }));
    add('order', { revenue: cents / 100, items }, { cents, lines });
  };

  for (let visits = 1 + random.below(4); visits > 0; visits--) {
    user_id = undefined;
    for (let ads = random.below(3); ads > 0; ads--) {
      const ad = random.below(ADS.length);
      add('ad_view', { ad_id: ADS[ad] });
      if (random.chance(0.1 + 0.1 * ad)) add('ad_click', { ad_id: ADS[ad] });
    }
    view(random.pickPopular(PAGES), random.pickPopular(ARRIVALS));
    add('exposure', { experiment_id: 'shipping', variation: n % 300 === 7 ? 'b' : variation });
    if (random.chance(0.02)) add('exposure', { experiment_id: 'shipping', variation: 'A' });
    if (random.chance(0.7)) user_id = user;
    while (random.chance(0.55)) view(random.pickPopular(PAGES));
    if (random.chance(0.5)) {
      add('add_to_cart');
      // Some think it over, for less or more than a session's gap or the funnel's day.
      timestamp += random.pick([0, 0, 0, 29 * MINUTE, 5 * HOUR, 26 * HOUR]);
      if (random.chance(0.8)) view('/checkout');
      if (random.chance(variation === 'A' ? 0.25 : 0.8)) order();
    }
    timestamp += random.pick([28 * MINUTE, 3 * HOUR, 2 * DAY, 6 * DAY, 8 * DAY]);
  }
  return events;
}
