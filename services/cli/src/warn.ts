import { printable } from './text-table';

/** On standard error, so that rows and JSON on standard output stay as they are. */
export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`Warning: ${printable(warning)}`);
}
