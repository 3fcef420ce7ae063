// Needs no server.
import { DemoTraffic } from './demo-traffic';

const START_MS = Date.UTC(2026, 2, 1, 9);

function record(seed, seconds) {
  const traffic = new DemoTraffic(seed);
  return Array.from({ length: seconds + 1 }, (_, second) => START_MS + second * 1000).flatMap((sentMs) =>
    traffic.eventsUntil(sentMs).map((event) => ({ ...event, sentMs })),
  );
}

function parseValid({ json, ...rest }) {
  if (!json.endsWith('}')) return [];
  const event = JSON.parse(json);
  return event.uuid === undefined || typeof event.time_spent === 'string' ? [] : [{ ...event, ...rest }];
}

/** The two-proportion z statistic of the treatment against the control, by converting visitors. */
function zScore(events, experimentId) {
  const entered = new Map();
  for (const { event, uuid, experiment_id, variation, goal_id } of events) {
    if (event === 'exposure' && experiment_id === experimentId && !entered.has(uuid)) entered.set(uuid, { variation });
    if (goal_id === 'purchase' && entered.has(uuid)) entered.get(uuid).converted = true;
  }
  const all = [...entered.values()];
  const control = all.filter(({ variation }) => variation === 'control');
  const treatment = all.filter(({ variation }) => variation !== 'control');
  const rate = (visitors) => visitors.filter(({ converted }) => converted).length / visitors.length;
  const variance = rate(all) * (1 - rate(all)) * (1 / control.length + 1 / treatment.length);
  return (rate(treatment) - rate(control)) / Math.sqrt(variance);
}

test('the seed decides the events', () => {
  expect(record(7, 5)).toEqual(record(7, 5));
  expect(record(7, 5)).not.toEqual(record(8, 5));
});

test('it does not make up for a long silence', () => {
  const traffic = new DemoTraffic(1);
  const weekLaterMs = START_MS + 7 * 86_400_000;
  traffic.eventsUntil(START_MS);
  expect(traffic.eventsUntil(weekLaterMs)).toEqual([]);
  expect(traffic.eventsUntil(weekLaterMs + 1000).length).toBeGreaterThan(100);
});

describe.each([1, 2, 3])('five minutes of seed %i', (seed) => {
  const sent = record(seed, 300);
  const events = sent.flatMap(parseValid);

  test('about 200 events a second, from the start', () => {
    const firstTenSeconds = sent.filter(({ sentMs }) => sentMs <= START_MS + 10_000);
    for (const perSecond of [sent.length / 300, firstTenSeconds.length / 10]) {
      expect(perSecond).toBeGreaterThan(170);
      expect(perSecond).toBeLessThan(230);
    }
  });

  test('conversions have a topic of their own, and some have revenue', () => {
    const kinds = new Set(events.map(({ topic, event, revenue }) => `${topic} ${event} ${revenue > 0}`));
    expect([...kinds].sort()).toEqual([
      'clicks click false',
      'clicks exposure false',
      'clicks page_view false',
      'conversions conversion false',
      'conversions conversion true',
    ]);
  });

  test('a few events are sent twice, and no visitor sees two variations of one experiment', () => {
    const repeats = events.length - new Set(events.map(({ event_id }) => event_id)).size;
    expect(repeats).toBe(sent.length - new Set(sent.map(({ json }) => json)).size);
    expect(repeats).toBeGreaterThan(0);
    expect(repeats).toBeLessThan(sent.length / 200);
    const exposures = events.filter(({ event }) => event === 'exposure');
    const distinct = (keyOf) => new Set(exposures.map(keyOf)).size;
    expect(distinct((e) => e.uuid + e.experiment_id + e.variation)).toBe(distinct((e) => e.uuid + e.experiment_id));
  });

  test('a few events are invalid and a few late, and none is from the future', () => {
    const delaysMs = events.map(({ timestamp, sentMs }) => sentMs - Date.parse(timestamp));
    expect(delaysMs.filter((delayMs) => delayMs < 0)).toEqual([]);
    for (const count of [sent.length - events.length, delaysMs.filter((delayMs) => delayMs > 1000).length]) {
      expect(count).toBeGreaterThan(0);
      expect(count).toBeLessThan(sent.length / 1000);
    }
  });

  test('each ad earns orders, and phones pay less often once at the checkout', () => {
    const orders = events.filter(({ goal_id }) => goal_id === 'purchase');
    const ads = new Map(events.filter(({ url }) => /utm_campaign/.test(url)).map((e) => [e.uuid, e.url.split('=')[3]]));
    expect(new Set(orders.map(({ uuid }) => ads.get(uuid)))).toEqual(
      new Set([undefined, 'harvest_sale', 'garden_reel', 'rubber_boots', 'balcony_ideas']),
    );
    const checkouts = events.filter(({ event, url }) => event === 'page_view' && url.endsWith('/checkout'));
    const [onPhones, elsewhere] = [true, false].map((isPhone) => {
      const count = (some) => some.filter(({ user_agent }) => /Mobile/.test(user_agent) === isPhone).length;
      return count(orders) / count(checkouts);
    });
    expect(onPhones).toBeLessThan(elsewhere - 0.15);
  });

  test('free shipping wins clearly, and the hero image does not', () => {
    expect(zScore(events, 'shipping_offer')).toBeGreaterThan(4);
    expect(Math.abs(zScore(events, 'hero_image'))).toBeLessThan(3);
  });
});
