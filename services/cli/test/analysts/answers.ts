// The answer to each query of the analyst's page, worked out from the events. It shares no code with the engine.
import { DAY, MINUTE } from './shop-events';

const [MARCH, APRIL] = [Date.UTC(2026, 2, 1), Date.UTC(2026, 3, 1)];

/** By section, and in the page's order: the rows of a statement, or what the JSON of a request must hold. */
export function answersOf(sent) {
  const events = [...new Map(sent.map((event) => [event.event_id, { ...event, ...event.truth }])).values()]
    .filter(({ device }) => device !== 'bot')
    .sort((a, b) => a.timestamp - b.timestamp);
  const only = (name) => events.filter(({ event }) => event === name);
  const views = only('page_view');
  const sessions = runsOf(views, 'uuid').map((run) => ({
    ...run[0],
    views: run.length,
    entry_page: run[0].page,
    exit_page: run.at(-1).page,
    utm_campaign: run.find(({ campaign }) => campaign)?.campaign,
    user_id: run.findLast(({ user_id }) => user_id)?.user_id,
  }));
  return {
    "An analyst's first questions": [[]],
    'Daily, weekly and monthly visitors': visitorsByPeriod(views),
    'Sessions and bounce rate': [
      table(sessions, { day: dayOf }, (all) => ({ sessions: all.length, bounce_rate: bounceRate(all) })),
      { totals: { _rows: sessions.length } },
      { totals: { _rows: sessions.filter(({ views }) => views === 1).length } },
    ],
    'Top pages and sources': topPagesAndSources(views, sessions),
    'Entry and exit pages': entriesAndExits(sessions),
    'Country and device': countriesAndDevices(views),
    'A checkout funnel': funnel(events),
    'Retention by weekly cohort': [retention(views)],
    'Median and 95th percentile of time on page': timeOnPage(views, only('page_leave')),
    'Revenue by product': revenueByProduct(only('order')),
    'Revenue by last click': revenueByLastClick(only('order'), only('ad_click')),
    'Click-through by ad': clickThrough(events.filter(({ ad_id }) => ad_id)),
    'An A/B result': experiment(only('exposure'), only('order')),
    'Sessions by logged-in user': sessionsByUser(sessions.filter(({ user_id }) => user_id)),
  };
}

function visitorsByPeriod(views) {
  const by = (period) => table(views, period, (all) => ({ visitors: visitorsOf(all) }));
  const tenDays = views.filter((view) => dayOf(view) >= '2026-03-10' && dayOf(view) < '2026-03-20');
  const estimate = { visitors: near(visitorsOf(tenDays), 0.04) };
  return [
    by({ day: dayOf }),
    by({ week: weekOf }),
    by({ month: (view) => `${dayOf(view).slice(0, 7)}-01` }),
    { points: by({ start: (view) => `${weekOf(view)}T00:00:00.000Z` }) },
    [estimate],
    { totals: estimate },
  ];
}

function topPagesAndSources(views, sessions) {
  const inMarch = views.filter(({ timestamp }) => timestamp >= MARCH && timestamp < APRIL);
  const pages = top(inMarch, 'page', 'views');
  const tagged = sessions.filter(({ utm_campaign }) => utm_campaign);
  return [
    pages,
    top(sessions, 'source', 'sessions'),
    top(tagged, 'utm_campaign', 'sessions'),
    { totals: { views: inMarch.length }, groups: pages },
    { groups: top(sessions, 'source', '_rows') },
  ];
}

function entriesAndExits(sessions) {
  return [
    top(sessions, 'entry_page', 'sessions', (all) => ({ bounce_rate: bounceRate(all) })),
    top(sessions, 'exit_page', 'sessions'),
    { groups: top(sessions, 'entry_page', '_rows') },
  ];
}

function countriesAndDevices(views) {
  const estimate = (all) => ({ visitors: near(visitorsOf(all), 0.04) });
  const pairs = table(views, ['country', 'device'], (all) => ({ views: all.length }));
  return [
    ranked(pairs, 'views'),
    table(views, ['country'], estimate),
    { groups: top(views, 'device', 'views', estimate) },
  ];
}

function funnel(events) {
  const steps = {
    viewed: ({ event, page }) => event === 'page_view' && page.startsWith('/products/'),
    carted: ({ event }) => event === 'add_to_cart',
    began: ({ event, page }) => event === 'page_view' && page === '/checkout',
    bought: ({ event }) => event === 'order',
  };
  const tests = Object.values(steps);
  const byVisitor = groups(events, ({ uuid }) => uuid);
  const levelFrom = (start) =>
    byVisitor
      .get(start.uuid)
      .filter(({ timestamp }) => timestamp >= start.timestamp && timestamp <= start.timestamp + DAY)
      .reduce((level, event) => (tests[level]?.(event) ? level + 1 : level), 0);
  const attempts = [...groups(events.filter(steps.viewed), (it) => `${it.uuid} ${dayOf(it)}`).values()].map(
    (starts) => ({ device: starts[0].device, level: Math.max(...starts.map(levelFrom)) }),
  );
  const counts = (all) =>
    Object.fromEntries(Object.keys(steps).map((step, at) => [step, all.filter(({ level }) => level > at).length]));
  const byDevice = table(attempts, ['device'], counts);
  return [byDevice.map((row) => ({ ...row, completed: share(row.bought, row.viewed) })), { totals: counts(attempts) }];
}

function retention(views) {
  const byVisitor = groups(views, ({ uuid }) => uuid);
  const cohort = ({ uuid }) => weekOf(byVisitor.get(uuid)[0]);
  const weeks_later = (view) => (Date.parse(weekOf(view)) - Date.parse(cohort(view))) / (7 * DAY);
  return table(views, { cohort, weeks_later }, (all) => {
    const size = visitorsOf(views.filter((view) => cohort(view) === cohort(all[0])));
    return { visitors: visitorsOf(all), retained: share(visitorsOf(all), size) };
  });
}

function timeOnPage(views, leaves) {
  const at = (fraction, all) =>
    percentile(
      fraction,
      all.map(({ time_spent }) => time_spent),
    );
  const sketched = table(leaves, ['page'], (all) => ({
    median: near(at(0.5, all), 0.01),
    p95: near(at(0.95, all), 0.01),
  }));
  const stays = runsOf(leaves, 'uuid', 'page').map((run) => ({
    page: run[0].page,
    time_spent: sum(run, 'time_spent'),
  }));
  const pages = top(views, 'page', 'views', () => ({}), Infinity).map((row) => {
    const { median, p95 } = sketched.find(({ page }) => page === row.page);
    return { ...row, median_seconds: median, p95_seconds: p95 };
  });
  return [sketched, { groups: pages }, table(stays, ['page'], (all) => ({ median: at(0.5, all), p95: at(0.95, all) }))];
}

function revenueByProduct(orders) {
  const lines = orders.flatMap(({ lines }) => lines.map((line) => ({ ...line, cents: line.cents * line.units })));
  const rows = table(lines, ['sku'], (all) => ({ revenue: sum(all, 'cents') / 100, units: sum(all, 'units') }));
  return [ranked(rows, 'revenue'), { groups: ranked(rows, 'revenue') }];
}

function revenueByLastClick(orders, clicks) {
  const ad = ({ uuid, timestamp }) =>
    clicks.findLast((it) => it.uuid === uuid && it.timestamp <= timestamp && it.timestamp >= timestamp - 7 * DAY)
      ?.ad_id ?? 'organic';
  const rows = table(orders, { ad }, (all) => ({ revenue: sum(all, 'cents') / 100, orders: all.length }));
  return [ranked(rows, 'revenue'), { totals: { orders: orders.length }, groups: ranked(rows, 'revenue') }];
}

function clickThrough(events) {
  const rows = table(events, ['ad_id'], (all) => {
    const clicks = all.filter(({ event }) => event === 'ad_click').length;
    return { impressions: all.length - clicks, clicks };
  });
  const rates = rows.map((row) => ({ ...row, click_through: share(row.clicks, row.impressions) }));
  return [rates, { groups: ranked(rows, 'clicks') }];
}

function experiment(exposures, orders) {
  const entered = [...groups(exposures, ({ uuid }) => uuid).values()]
    .filter((seen) => seen.every(({ variation }) => variation === seen[0].variation))
    .map(([{ uuid, variation, timestamp }]) => {
      const own = orders.filter(
        (it) => it.uuid === uuid && it.timestamp >= timestamp && it.timestamp <= timestamp + 30 * DAY,
      );
      return { variation, cents: sum(own, 'cents') };
    });
  const compared = entered.filter(({ variation }) => variation !== 'b');
  const cap = percentile(0.99, compared.map(({ cents }) => cents).filter(Boolean));
  const variations = table(compared, ['variation'], (all) => ({
    visitors: all.length,
    conversions: all.filter(({ cents }) => cents > 0).length,
    revenue: all.reduce((total, { cents }) => total + Math.min(cents, cap), 0) / 100,
  }));
  const leftOut = { variations: ['b'], visitors: entered.length - compared.length };
  return [
    variations.map((row) => ({ ...row, rate: share(row.conversions, row.visitors, 6) })),
    // The events have B's carts bought three times as often.
    { winner: 'B', variations, leftOut, cap: { amount: cap / 100 } },
  ];
}

function sessionsByUser(sessions) {
  return [
    top(sessions, 'user_id', 'sessions', (all) => ({ browsers: visitorsOf(all) })),
    { groups: top(sessions, 'user_id', '_rows') },
  ];
}

/** Splits the events that share `fields` wherever more than 30 minutes pass. */
function runsOf(events, ...fields) {
  return [...groups(events, (event) => fields.map((field) => event[field]).join()).values()].flatMap((all) => {
    const runs = [];
    all.forEach((event, at) => {
      if (at === 0 || event.timestamp - all[at - 1].timestamp > 30 * MINUTE) runs.push([]);
      runs.at(-1).push(event);
    });
    return runs;
  });
}

/** A row for each value of `keys`, in their order. They are the names of fields, or functions by name. */
function table(items, keys, measure) {
  const readers = Array.isArray(keys) ? keys.map((key) => [key, (item) => item[key]]) : Object.entries(keys);
  const keyOf = (item) => Object.fromEntries(readers.map(([name, read]) => [name, read(item)]));
  return [...groups(items, (item) => Object.values(keyOf(item)).join('\0'))]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, all]) => ({ ...keyOf(all[0]), ...measure(all) }));
}

function top(items, field, countName, measure?, limit = 10) {
  const rows = table(items, [field], (all) => ({ [countName]: all.length, ...measure?.(all) }));
  return ranked(rows, countName).slice(0, limit);
}

function groups(items, keyOf) {
  const found = new Map();
  for (const item of items) (found.get(keyOf(item)) ?? found.set(keyOf(item), []).get(keyOf(item))).push(item);
  return found;
}

const ranked = (rows, column) => rows.toSorted((a, b) => b[column] - a[column]);
const sum = (items, field) => items.reduce((total, item) => total + item[field], 0);
const visitorsOf = (events) => new Set(events.map(({ uuid }) => uuid)).size;
const share = (part, whole, places = 3) => Math.round((part * 10 ** places) / whole) / 10 ** places;
const bounceRate = (sessions) => share(sessions.filter(({ views }) => views === 1).length, sessions.length);
const percentile = (fraction, values) => values.toSorted((a, b) => a - b)[Math.ceil(fraction * values.length) - 1];
const dayOf = ({ timestamp }) => new Date(timestamp).toISOString().slice(0, 10);
const weekOf = ({ timestamp }) => dayOf({ timestamp: timestamp - ((new Date(timestamp).getUTCDay() + 6) % 7) * DAY });

/** For Jest to match an estimate with. */
function near(exact, tolerance) {
  return {
    $$typeof: Symbol.for('jest.asymmetricMatcher'),
    asymmetricMatch: (found) => Math.abs(found - exact) <= tolerance * exact + 1e-6,
    toAsymmetricMatcher: () => `${exact} ± ${tolerance * 100}%`,
  };
}
