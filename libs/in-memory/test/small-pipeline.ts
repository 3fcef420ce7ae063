import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

export const NOON = Date.UTC(2026, 0, 5, 12);

/** A pipeline whose input has the usual topic and visitor. By default, its tables have one row an hour. */
export function planWith({ input = {}, tables, ...rest }) {
  const withWindow = ([name, table]) => [name, { groupBy: [], window: { tumbling: '1h' }, ...table }];
  return compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid', ...input },
    tables: Object.fromEntries(Object.entries(tables).map(withWindow)),
    ...rest,
  });
}

export async function drained(definition, events, to = {}) {
  const driver = await PipelineDriver.open(planWith(definition), { nowMs: NOON });
  await driver.send(events, to);
  await driver.drain();
  return driver;
}

export const reasonsOf = (driver) => driver.rejects.map(({ detail }) => detail);
