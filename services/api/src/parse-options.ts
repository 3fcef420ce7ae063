import { UsageError } from '@windrow/runtime';
import type * as z from 'zod';

/** Types do not reach callers in JavaScript, nor values from the environment. No message quotes a value. */
export function parseOptions<Options>(schema: z.ZodType<Options>, options: unknown): Options {
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  const lines = result.error.issues.map(({ path, message }) => `${['options', ...path].join('.')}: ${message}`);
  throw new UsageError(lines.join('\n'));
}
