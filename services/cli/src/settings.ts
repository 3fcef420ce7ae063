// Settings are flags or variables. Passwords are variables only, since a flag shows in every process listing.
import { readFileSync } from 'node:fs';
import type { KafkaSettings } from '@windrow/log';
import { checkBrokers, checkDatabasePassword, checkRegistryUrl, isDatabaseUrl, UsageError } from '@windrow/runtime';
import { Option } from 'commander';
import { SASL_OPTIONS, type SaslFlags, saslSettings } from './sasl-settings';

export interface KafkaFlags extends SaslFlags {
  readonly brokers?: string;
  readonly kafkaTls?: string | true;
  readonly kafkaTlsCa?: string;
  readonly kafkaTlsCert?: string;
  readonly kafkaTlsKey?: string;
}

export interface DatabaseFlags {
  readonly databaseUrl?: string;
}

export interface RegistryFlags {
  readonly schemaRegistryUrl?: string;
}

export interface StateFlags {
  readonly stateDir: string;
}

export interface LookupFlags {
  readonly lookupMb?: number;
}

export interface LogFlags {
  readonly logLevel: string;
}

export const KAFKA_OPTIONS = [
  new Option('--brokers <list>', 'Kafka brokers, as host:port,host:port').env('KAFKA_BROKERS'),
  new Option('--kafka-tls [boolean]', "use TLS, trusting Node's authorities").env('KAFKA_TLS'),
  new Option('--kafka-tls-ca <file>', 'use TLS, trusting this PEM file').env('KAFKA_TLS_CA'),
  new Option('--kafka-tls-cert <file>', "the client's certificate").env('KAFKA_TLS_CERT'),
  new Option('--kafka-tls-key <file>', "the client's key").env('KAFKA_TLS_KEY'),
  ...SASL_OPTIONS,
];

export const DATABASE_OPTIONS = [
  new Option('--database-url <url>', 'Postgres, as postgres://user@host:port/database').env('DATABASE_URL'),
];

export const REGISTRY_OPTIONS = [
  new Option('--schema-registry-url <url>', 'for Avro, Protobuf and JSON Schema').env('SCHEMA_REGISTRY_URL'),
];

export const STATE_OPTIONS = [
  new Option('--state-dir <folder>', 'where state is kept').env('WINDROW_STATE_DIR').default('.windrow/state'),
];

export const LOG_OPTIONS = [
  new Option('--log-level <level>', 'what to log')
    .choices(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'])
    .env('LOG_LEVEL')
    .default('info'),
];

export function kafkaSettings(flags: KafkaFlags): KafkaSettings {
  const brokers = listOf(flags.brokers);
  if (brokers.length === 0) throw new UsageError('Say where Kafka is: set KAFKA_BROKERS, or --brokers, to host:port.');
  checkBrokers(brokers, 'KAFKA_BROKERS');
  return { brokers, tls: tlsSettings(flags), sasl: saslSettings(flags) };
}

export function databaseUrl({ databaseUrl }: DatabaseFlags): string {
  if (databaseUrl === undefined || !isDatabaseUrl(databaseUrl)) {
    throw new UsageError(
      'Say where Postgres is: set DATABASE_URL, or --database-url, to postgres://user@host/database.',
    );
  }
  checkDatabasePassword(databaseUrl, 'DATABASE_URL');
  return databaseUrl;
}

export function registryUrl({ schemaRegistryUrl: text }: RegistryFlags): string | undefined {
  if (!text) return undefined;
  checkRegistryUrl(text, 'SCHEMA_REGISTRY_URL');
  return text;
}

export function listOf(text: string | undefined): string[] {
  return (text ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

function tlsSettings({ kafkaTls = 'false', kafkaTlsCa, kafkaTlsCert, kafkaTlsKey }: KafkaFlags): KafkaSettings['tls'] {
  if (!/^(true|false|1|0|)$/i.test(String(kafkaTls))) throw new UsageError('KAFKA_TLS must be true or false.');
  const [ca, cert, key] = [kafkaTlsCa, kafkaTlsCert, kafkaTlsKey].map((path) => (path ? readPem(path) : undefined));
  if (!cert !== !key) throw new UsageError('KAFKA_TLS_CERT and KAFKA_TLS_KEY go together. Set both, or neither.');
  return /^(true|1)$/i.test(String(kafkaTls)) || ca || cert ? { ca, cert, key } : undefined;
}

function readPem(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // The setting may hold the key itself by mistake, and then must not be shown.
    const name = path.includes('-----') ? 'a KAFKA_TLS_* setting, which must be the path of a file' : path;
    throw new UsageError(`Cannot read ${name} (${(error as NodeJS.ErrnoException).code}).`);
  }
}

export function lookupBytes({ lookupMb }: LookupFlags): number | undefined {
  return lookupMb && lookupMb * 2 ** 20;
}
