import { PipelineDriver } from '../src/pipeline-driver';
import { NOON, planWith } from './small-pipeline';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
export const INPUT = { topic: 'events', partition: 0 };
export const events = { count: 'events' };
export const other = { columns: { events } };
const fields = { event: 'text', url: 'text', revenue: 'decimal' };
export const CAMPAIGNS = { exposure: { event: 'seen' }, conversion: { event: 'buy' } };
export const CAMPAIGN_TABLES = ['campaign_visitors', 'campaign_visitor_goals', 'campaign_minutes', 'campaign_goals'];
export const at = (minutes, more = {}) => ({ uuid: 'ann', timestamp: NOON + minutes * MINUTE, ...more });
export const seen = (minutes, experiment_id, more = {}) =>
  at(minutes, { event: 'seen', experiment_id, variation: 'A', ...more });
export const buy = (minutes, more = {}) => at(minutes, { event: 'buy', revenue: 10, ...more });
export const planOf = ({ tables = {}, ...rest }) =>
  planWith({ fields, partitions: 3, tables: { other, ...tables }, ...rest });
export const open = (definition, options = {}) =>
  PipelineDriver.open(planOf(definition), { nowMs: NOON + 99 * DAY, ...options });
export const spansOf = (driver) =>
  driver
    .rows('t')
    .map((row) => [...[row.window_start, row.window_end].map((it) => (Date.parse(it) - NOON) / MINUTE), row.events]);
/** Taking counts back can leave a counter at zero. */
export const rowsOf = (driver, names) =>
  names.map((name) => driver.rows(name).filter((row) => row.conversions !== 0 && (row.hits !== 0 || row.excluded)));

export async function take(driver, sent) {
  await driver.send(sent);
  await driver.drain();
}

export function stateOf(driver) {
  driver.cluster.compact('shop-changelog', { dropTombstones: true });
  return [0, 1, 2].flatMap((partition) => driver.cluster.records({ topic: 'shop-changelog', partition }));
}
