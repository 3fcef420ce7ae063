import { relative } from 'node:path';

/** Names what was skipped. In CI, where every tool and data set is at hand, a skip fails the run. */
export default class SkipReporter {
  #error;

  constructor(globalConfig) {
    this.globalConfig = globalConfig;
  }

  onRunComplete(_contexts, { testResults }) {
    if (this.globalConfig.testNamePattern) return; // Jest counts the tests that a pattern leaves out as skipped.
    const skips = testResults.flatMap((suite) => this.#skipsOf(suite));
    if (skips.length === 0) return;

    console.error(`\nSkipped:\n${skips.map((skip) => `  ${skip}\n`).join('')}`);
    if (process.env.WINDROW_TEST_NO_KAFKA) console.error(process.env.WINDROW_TEST_NO_KAFKA);
    if (!process.env.WINDROW_TEST_DATA) console.error('Tests on the public data sets need WINDROW_TEST_DATA.');
    if (process.env.CI) {
      this.#error = new Error('In CI, a skipped test is a failure.');
      console.error(this.#error.message);
    }
  }

  getLastError() {
    return this.#error;
  }

  #skipsOf({ testFilePath, skipped, testResults }) {
    const file = relative(this.globalConfig.rootDir, testFilePath);
    if (skipped) return [file];
    return testResults
      .filter(({ status }) => status !== 'passed' && status !== 'failed')
      .map(({ fullName }) => `${file}: ${fullName}`);
  }
}
