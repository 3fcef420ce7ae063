// Skips a suite that needs Kafka when there is none, without loading it. Every integration or slow suite is taken to
// need Kafka unless it has the comment `// Needs Postgres only.` or `// Needs no server.`
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createEmptyTestResult } from '@jest/test-result';

const NEEDS_NO_KAFKA = /^\/\/ Needs (Postgres only|no server)\./m;

const circus = createRequire(import.meta.url)('jest-circus/runner');
const runWithCircus = circus.default ?? circus;

export default async function runSuite(globalConfig, config, environment, runtime, testFilePath, sendMessage) {
  if (process.env.WINDROW_TEST_NO_KAFKA && !NEEDS_NO_KAFKA.test(readFileSync(testFilePath, 'utf8'))) {
    // Jest fails a suite with no tests, so one skipped test stands for them all.
    const title = 'all tests';
    const skipped = { title, fullName: title, ancestorTitles: [], status: 'pending', failureMessages: [] };
    return { ...createEmptyTestResult(), testFilePath, numPendingTests: 1, testResults: [skipped] };
  }
  return runWithCircus(globalConfig, config, environment, runtime, testFilePath, sendMessage);
}
