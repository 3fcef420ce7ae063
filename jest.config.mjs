import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync(new URL('tsconfig.base.json', import.meta.url), 'utf8')).compilerOptions;

// Tests create and delete topics and schemas, so they must never see the settings of a user's own servers.
for (const name of Object.keys(process.env)) {
  if (/^(KAFKA_|PG|DATABASE_URL$|SCHEMA_REGISTRY_|WINDROW_(?!TEST_))/.test(name))
    Reflect.deleteProperty(process.env, name);
}

const project = {
  roots: ['libs', 'services', 'topics', 'infra', 'scripts'].map((folder) => `<rootDir>/${folder}`),
  moduleNameMapper: Object.fromEntries(
    Object.entries(paths).map(([name, [path]]) => [`^${name}$`, `<rootDir>/${path}`]),
  ),
  // In Jest's sandbox each use of a global is a slow call into Node. These are used for every event, so modules get
  // them as variables instead.
  sandboxInjectedGlobals: ['Array', 'BigInt', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Set', 'String'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      { jsc: { target: 'es2023', parser: { syntax: 'typescript' }, transform: { useDefineForClassFields: false } } },
    ],
    '\\.(sql|xml)$': '<rootDir>/scripts/jest/text-transform.cjs',
  },
};

const projectWithServers = {
  ...project,
  // Jest runs each of these two once, and only if a test of a project that names it is selected.
  globalSetup: '<rootDir>/scripts/jest/global-setup.mjs',
  globalTeardown: '<rootDir>/scripts/jest/global-teardown.mjs',
  testRunner: '<rootDir>/scripts/jest/integration-runner.mjs',
};

export default {
  testTimeout: 60_000,
  // The integration tests mostly wait, so suites side by side save time even on two cores.
  maxWorkers: 2,
  testSequencer: '<rootDir>/scripts/jest/sequencer.mjs',
  reporters: ['default', '<rootDir>/scripts/jest/time-reporter.mjs', '<rootDir>/scripts/jest/skip-reporter.mjs'],
  projects: [
    { ...project, displayName: 'unit', testMatch: ['**/*.test.ts', '!**/*.{integration,slow}.test.ts'] },
    { ...projectWithServers, displayName: 'integration', testMatch: ['**/*.integration.test.ts'] },
    {
      ...projectWithServers,
      displayName: 'slow',
      testMatch: ['**/*.slow.test.ts'],
      setupFilesAfterEnv: ['<rootDir>/scripts/jest/slow-timeout.cjs'],
    },
  ],
};
