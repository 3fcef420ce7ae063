import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of the first of these programs that is on the PATH. */
export function findProgram(...names) {
  const folders = process.env.PATH.split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
}

export function findChromium() {
  return process.env.WINDROW_TEST_CHROMIUM || findProgram('chromium', 'chromium-browser', 'google-chrome');
}

/** `test`, or if the program was not found, a skip that names it. */
export function testNeeding(name, path = findProgram(name)) {
  return path ? test : (title) => test.skip(`${title} (needs ${name})`, () => undefined);
}
