import * as z from 'zod';

export const timeAnswer = z.iso.datetime();

export const whereEcho = z.string().optional().describe('The `where` of the request, in English');

export const cellAnswer = z
  .union([z.string(), z.number(), z.boolean(), z.null(), z.record(z.string(), z.string())])
  .describe('Counts are numbers. Times, decimals and integers beyond 2^53 are strings');

export const omittedAnswer = z
  .array(z.object({ column: z.string(), reason: z.string() }))
  .describe('Columns that do not add up');
