import type { PipelineDefinition } from '@windrow/pipeline';
import {
  AWS_REGION,
  checkBrokers,
  checkDatabasePassword,
  checkRegistryUrl,
  checkSaslExtensions,
  checkTokenUrl,
  createLogger,
  isDatabaseUrl,
} from '@windrow/runtime';
import * as z from 'zod';
import { parseOptions } from './parse-options';
import { planOf } from './plan-of';

export interface WorkerOptions {
  readonly kafka: {
    /** Each as `host:port`. */
    readonly brokers: readonly string[];
    /** PEM text, not file names. An empty object means TLS with the authorities that Node trusts. */
    readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
    readonly sasl?:
      | {
          readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
          readonly username: string;
          readonly password: string;
        }
      | {
          readonly mechanism: 'oauthbearer';
          readonly tokenUrl: string;
          readonly clientId: string;
          readonly clientSecret: string;
          readonly scope?: string;
          readonly audience?: string;
          readonly extensions?: Readonly<Record<string, string>>;
        }
      | {
          readonly mechanism: 'oauthbearer';
          /** The path of a token that another program keeps fresh. */
          readonly tokenFile: string;
          readonly extensions?: Readonly<Record<string, string>>;
        }
      | { readonly mechanism: 'aws-msk-iam'; readonly region: string };
  };
  /** As `postgres://user:password@host:port/database`. */
  readonly databaseUrl: string;
  /** For Avro, Protobuf and JSON Schema records. */
  readonly schemaRegistryUrl?: string;
  /** Aborting it has the worker commit, leave its group and stop. */
  readonly signal?: AbortSignal;
  /** Stop once all that the input holds now is in Postgres. */
  readonly drain?: boolean;
  /** By default `.windrow/state`. */
  readonly stateDir?: string;
  /** By default one a core, up to 16. */
  readonly threads?: number;
  /** State to keep in memory; 256 by default. */
  readonly cacheMb?: number;
  /** Warm copies of each store to keep on other workers; none by default. */
  readonly standbys?: number;
  /** The most that a lookup's topic may take in memory; 512 by default. */
  readonly lookupMb?: number;
  /** Serves `/healthz`, `/readyz` and `/metrics`, by default on 127.0.0.1, and waits for Kafka and Postgres at start. */
  readonly health?: { readonly port: number; readonly host?: string };
  /** Go on when input was deleted before it was read. */
  readonly skipLostInput?: boolean;
  /** Logs are JSON lines on standard error. By default `info`. */
  readonly logLevel?: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent';
}

const text = z.string().min(1);
const OAUTH = { mechanism: z.literal('oauthbearer'), extensions: z.record(text, text).optional() };
const CLIENT = {
  tokenUrl: text,
  clientId: text,
  clientSecret: text,
  scope: text.optional(),
  audience: text.optional(),
};
const SASL = z.union(
  [
    z.strictObject({ mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']), username: text, password: text }),
    z.strictObject({ ...OAUTH, ...CLIENT }),
    z.strictObject({ ...OAUTH, tokenFile: text }),
    z.strictObject({
      mechanism: z.literal('aws-msk-iam'),
      region: z.string().regex(AWS_REGION, 'expected a region such as eu-west-1'),
    }),
  ],
  'expected plain or scram-sha-256 or -512 with username and password; ' +
    'oauthbearer with tokenUrl, clientId and clientSecret, or with tokenFile; or aws-msk-iam with region',
);
const OPTIONS = z.strictObject({
  kafka: z.strictObject({
    brokers: z.array(text).min(1),
    tls: z
      .strictObject({ ca: text.optional(), cert: text.optional(), key: text.optional() })
      .refine(({ cert, key }) => !cert === !key, 'cert and key go together')
      .optional(),
    sasl: SASL.optional(),
  }),
  databaseUrl: z.string().refine(isDatabaseUrl, 'expected postgres://user@host/database'),
  schemaRegistryUrl: text.optional(),
  signal: z.instanceof(AbortSignal).optional(),
  drain: z.boolean().optional(),
  stateDir: text.default('.windrow/state'),
  threads: z.int().min(1).max(256).optional(),
  cacheMb: z.int().min(1).max(1_048_576).optional(),
  standbys: z.int().min(0).max(8).optional(),
  lookupMb: z.int().min(1).max(2000).optional(),
  health: z.strictObject({ port: z.int().min(0).max(65_535), host: text.default('127.0.0.1') }).optional(),
  skipLostInput: z.boolean().optional(),
  logLevel: z.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']).default('info'),
} satisfies Record<keyof WorkerOptions, z.ZodType>);

/**
 * Runs a worker in this process, as `windrow run` does, for a definition or the path of a pipeline file or module. It resolves
 * with why it ended, once it has let go of everything, and rejects on a fault that needs a person.
 */
export async function runWorker(
  pipeline: PipelineDefinition | string,
  options: WorkerOptions,
): Promise<'drained' | 'stopped'> {
  const settings = parseOptions(OPTIONS, options);
  const { kafka, databaseUrl, schemaRegistryUrl, signal, cacheMb } = settings;
  checkBrokers(kafka.brokers, 'options.kafka.brokers');
  if (kafka.sasl?.mechanism === 'oauthbearer') {
    if ('tokenUrl' in kafka.sasl) checkTokenUrl(kafka.sasl.tokenUrl, 'options.kafka.sasl.tokenUrl');
    checkSaslExtensions(kafka.sasl.extensions ?? {}, 'options.kafka.sasl.extensions');
  }
  checkDatabasePassword(databaseUrl, 'options.databaseUrl');
  if (schemaRegistryUrl !== undefined) checkRegistryUrl(schemaRegistryUrl, 'options.schemaRegistryUrl');
  const plan = await planOf(pipeline);
  if (signal?.aborted) return 'stopped';

  // Loaded only now, since every thread of a worker imports this package for the builder.
  const { startProcessor } = await import('@windrow/processor');
  let isDrained = false;
  const { worker, done } = await startProcessor({
    plan,
    kafka,
    databaseUrl,
    registryUrl: schemaRegistryUrl,
    stateRoot: settings.stateDir,
    threads: settings.threads,
    cacheBytes: cacheMb && cacheMb * 2 ** 20,
    standbys: settings.standbys,
    lookupBytes: settings.lookupMb && settings.lookupMb * 2 ** 20,
    health: settings.health,
    skipLostInput: settings.skipLostInput,
    onDrainProgress: settings.drain ? ({ isDone }) => (isDrained = isDone) : undefined,
    logger: createLogger(settings.logLevel),
  });
  const stop = (): void => worker.stop();
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  await done.finally(() => signal?.removeEventListener('abort', stop));
  return isDrained ? 'drained' : 'stopped';
}
