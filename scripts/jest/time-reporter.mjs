import { relative } from 'node:path';

/** Ends a run with the time of each suite, the slowest first, so that one that has outgrown `npm test` is seen. */
export default class TimeReporter {
  constructor(globalConfig) {
    this.rootDir = globalConfig.rootDir;
  }

  onRunComplete(_contexts, { testResults }) {
    if (testResults.length < 2) return;
    const suites = testResults
      .map(({ testFilePath, perfStats }) => ({ file: relative(this.rootDir, testFilePath), ms: perfStats.runtime }))
      .sort((a, b) => b.ms - a.ms);
    const totalMs = suites.reduce((sum, { ms }) => sum + ms, 0);
    const lines = [
      ...suites.map(({ ms, file }) => line(ms, file)),
      line(totalMs, `in all ${suites.length} suites`),
      line(process.uptime() * 1000, 'since Jest started, with the start of the servers, and suites side by side'),
    ];
    console.error(`\nTime of each suite:\n${lines.join('\n')}`);
  }
}

function line(ms, what) {
  return `${(ms / 1000).toFixed(1).padStart(8)} s  ${what}`;
}
