import { namedSections, nameList, nested, oneOf, POSITIVE_DURATION_MS, PREDICATE, TEXT } from '@windrow/plan';
import * as z from 'zod';
import { COLUMN } from './column-syntax';
import { JOIN } from './join/compile-joins';
import { WINDOW } from './window-syntax';

/** With their helper columns, this many stay well under the 1,600 that a Postgres table may have. */
const MAX_COLUMNS = 200;
const MAX_GROUP_BY = 16;
const MAX_JOINS = 8;

export const TABLE = z.strictObject({
  each: TEXT.max(1000, 'is too long.')
    .optional()
    .describe('The path of an array. Each of its elements counts as an event.'),
  join: namedSections('join', JOIN, [1, MAX_JOINS])
    .optional()
    .describe("Values from the visitor's earlier events, by name. They serve as fields in groupBy and the columns."),
  groupBy: nameList('url', 0, MAX_GROUP_BY).describe(
    'The fields that key a row. An event in which one is null is skipped.',
  ),
  window: nested('window', WINDOW).describe('The span of time that a row covers.'),
  write: oneOf('updates', 'final')
    .default('updates')
    .describe('With final, a row is written only when its window completes, or the input goes idle or drains.'),
  retain: POSITIVE_DURATION_MS.optional().describe('How long Postgres keeps a complete row. By default, for ever.'),
  where: PREDICATE.optional().describe('The table skips events that fail this.'),
  columns: namedSections('column', COLUMN, [1, MAX_COLUMNS]).describe('What to compute for each row, by name.'),
  having: PREDICATE.optional().describe('A row exists only while its columns and groupBy fields pass this.'),
});
