import js from '@eslint/js';
import { createProjectGraphAsync } from '@nx/devkit';
import nx from '@nx/eslint-plugin';
import typescript from 'typescript-eslint';

// The rule on module boundaries reads Nx's cached project graph, and without one it lets everything pass.
await createProjectGraphAsync();

const TESTS = ['**/*.test.ts', '**/test/**'];
const PURE_LIBS = ['bytes', 'predicates', 'windows', 'aggregates', 'events', 'fields', 'statistics'];

export default typescript.config(
  { ignores: ['dist', 'coverage', '.nx', '.windrow'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    files: ['**/*.ts', '**/*.tsx'],
    // The examples import the built package. A slow test checks their types.
    ignores: [...TESTS, 'examples/**'],
    plugins: { '@nx': nx },
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      '@nx/enforce-module-boundaries': [
        'error',
        {
          // A command loads what it needs, and no more.
          checkDynamicDependenciesExceptions: ['@windrow/*'],
          depConstraints: [
            { sourceTag: 'pure', onlyDependOnLibsWithTags: ['pure'] },
            { sourceTag: 'lib', onlyDependOnLibsWithTags: ['pure', 'lib'] },
            { sourceTag: 'service', onlyDependOnLibsWithTags: ['pure', 'lib', 'service'] },
          ],
        },
      ],
    },
  },
  {
    files: PURE_LIBS.map((lib) => `libs/${lib}/**/*.ts`),
    ignores: TESTS,
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^node:(?!assert|buffer)', message: 'This library does no I/O.' }] },
      ],
    },
  },
  {
    files: ['**/*.mjs', '**/*.cjs'],
    languageOptions: {
      globals: {
        AbortController: 'readonly',
        console: 'readonly',
        process: 'readonly',
        URL: 'readonly',
        module: 'writable',
      },
    },
  },
);
