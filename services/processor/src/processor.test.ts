import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogger } from '@windrow/runtime';
import { startProcessor } from './processor';

test('a malformed broker address is refused before the state directory is claimed or a thread started', async () => {
  const stateRoot = mkdtempSync(join(tmpdir(), 'windrow-processor-'));
  try {
    const starting = startProcessor({
      plan: { name: 'shop' },
      kafka: { brokers: ['127.0.0.1:99999'] },
      databaseUrl: 'never used',
      stateRoot,
      logger: createLogger('silent'),
    });
    await expect(starting).rejects.toThrow('Entry 1 of KAFKA_BROKERS is not an address');
    expect(readdirSync(stateRoot)).toEqual([]);
  } finally {
    rmSync(stateRoot, { recursive: true });
  }
});
