import { join } from 'node:path';

/** The path of a file that ships with the package. This code runs as a bundle in its `dist` folder. */
export function packageFile(path: string): string {
  return join(__dirname, '..', path);
}
