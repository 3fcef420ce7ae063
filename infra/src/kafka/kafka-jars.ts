import { type Jars, missingJava } from '../host/java';
import pom from './pom.xml';

export const KAFKA_JARS: Jars = { name: 'Apache Kafka', pom };

/** Why `startKafka` cannot work on this machine, in a sentence; undefined if it can. */
export function missingKafkaTools(): string | undefined {
  const missing = missingJava(KAFKA_JARS);
  return missing && `Kafka ${missing}`;
}
