import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The path of a file that ships with the package. This code runs as a bundle in its `dist` folder. */
export function packageFile(path: string): string {
  return join(__dirname, '..', path);
}

/** The browser's script, as the build left it. */
export function readTracker(): string {
  return readFileSync(packageFile('dist/tracker.js'), 'utf8');
}

export const DASHBOARD_DIR = packageFile('dist/dashboard');
