// kafkajs loads a request's code when it first sends one, and jest forbids loading once any concurrent test has ended.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';

const REQUESTS = dirname(require.resolve('kafkajs/src/protocol/requests'));
for (const file of readdirSync(REQUESTS, { recursive: true })) {
  if (/(request|response)\.js$/.test(file)) jest.requireActual(join(REQUESTS, file));
}
