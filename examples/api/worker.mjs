// Run with KAFKA_BROKERS and DATABASE_URL set: node examples/api/worker.mjs [--drain]
import { runWorker } from 'windrow';
import { shop } from './shop.mjs';

const stopping = new AbortController();
process.once('SIGINT', () => stopping.abort());
process.once('SIGTERM', () => stopping.abort());

const outcome = await runWorker(shop, {
  kafka: { brokers: process.env.KAFKA_BROKERS.split(',') },
  databaseUrl: process.env.DATABASE_URL,
  drain: process.argv.includes('--drain'),
  signal: stopping.signal,
});
console.log(outcome);
