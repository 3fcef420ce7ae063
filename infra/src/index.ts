export { freePort } from './host/free-port';
export { cachedJars, missingJava } from './host/java';
export { ServerProcess } from './host/server-process';
export { spawnTethered } from './host/tether';
export type { KafkaNode } from './kafka/kafka-node';
export { missingKafkaTools } from './kafka/kafka-jars';
export { type KafkaOptions, type LocalKafka, startKafka } from './kafka/start-kafka';
export { type LocalPostgres, type PostgresOptions, startPostgres } from './postgres/start-postgres';
