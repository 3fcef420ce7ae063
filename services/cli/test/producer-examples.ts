import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './site';

const SECTIONS = readFileSync(join(ROOT, 'docs/producers.md'), 'utf8').split(/^## /m);
const INTERPRETERS = { sh: ['sh', '-c'], js: [process.execPath, '--input-type=module', '--eval'] };

/** A block of code from docs/producers.md, with the test's own addresses and names in place of the manual's. */
export function example(heading, replacements = {}, index = 0) {
  const section = SECTIONS.find((text) => text.startsWith(`${heading}\n`));
  const [, language, original] = [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)][index];
  let code = original;
  for (const [text, replacement] of Object.entries(replacements)) {
    // Or the example would send its events somewhere else.
    expect(code).toContain(text);
    code = code.replaceAll(text, replacement);
  }
  return { language, code };
}

/** Resolves with what it printed. */
export function runExample(site, heading, replacements) {
  return runCode(site, example(heading, replacements));
}

export async function runCode({ env }, { language, code }) {
  const [program, ...args] = INTERPRETERS[language];
  return (await promisify(execFile)(program, [...args, code], { cwd: ROOT, env })).stdout;
}
