import type { KafkaSettings } from '@windrow/log';
import { AWS_REGION, checkSaslExtensions, checkTokenUrl, UsageError } from '@windrow/runtime';
import { Option } from 'commander';

export interface SaslFlags {
  readonly kafkaSaslMechanism?: string;
  readonly kafkaSaslUsername?: string;
  readonly kafkaOauthTokenUrl?: string;
  readonly kafkaOauthClientId?: string;
  readonly kafkaOauthScope?: string;
  readonly kafkaOauthAudience?: string;
  readonly kafkaOauthTokenFile?: string;
  readonly kafkaOauthExtensions?: string;
  readonly kafkaAwsRegion?: string;
}

type Sasl = NonNullable<KafkaSettings['sasl']>;
/** Gives the setting that a variable names, and counts it as used. */
type Take = (name: string) => string | undefined;

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer', 'aws-msk-iam'] as const;

export const SASL_OPTIONS = [
  new Option('--kafka-sasl-mechanism <name>', MECHANISMS.join(', ')).env('KAFKA_SASL_MECHANISM'),
  new Option('--kafka-sasl-username <name>', 'its password is KAFKA_SASL_PASSWORD').env('KAFKA_SASL_USERNAME'),
  new Option('--kafka-oauth-token-url <url>', 'where tokens are issued').env('KAFKA_OAUTH_TOKEN_URL'),
  new Option('--kafka-oauth-client-id <id>', 'its secret is KAFKA_OAUTH_CLIENT_SECRET').env('KAFKA_OAUTH_CLIENT_ID'),
  new Option('--kafka-oauth-scope <scope>', 'the scope to ask for').env('KAFKA_OAUTH_SCOPE'),
  new Option('--kafka-oauth-audience <name>', 'the audience to ask for').env('KAFKA_OAUTH_AUDIENCE'),
  new Option('--kafka-oauth-token-file <file>', 'a token that is kept fresh for you').env('KAFKA_OAUTH_TOKEN_FILE'),
  new Option('--kafka-oauth-extensions <list>', 'as name=value,name=value').env('KAFKA_OAUTH_EXTENSIONS'),
  new Option('--kafka-aws-region <name>', 'of the MSK cluster (default: AWS_REGION)').env('KAFKA_AWS_REGION'),
];

/** By variable. Secrets have no flag. */
function givenSettings(flags: SaslFlags, env: NodeJS.ProcessEnv): Record<string, string | undefined> {
  return {
    KAFKA_SASL_USERNAME: flags.kafkaSaslUsername,
    KAFKA_SASL_PASSWORD: env.KAFKA_SASL_PASSWORD,
    KAFKA_OAUTH_TOKEN_URL: flags.kafkaOauthTokenUrl,
    KAFKA_OAUTH_CLIENT_ID: flags.kafkaOauthClientId,
    KAFKA_OAUTH_CLIENT_SECRET: env.KAFKA_OAUTH_CLIENT_SECRET,
    KAFKA_OAUTH_SCOPE: flags.kafkaOauthScope,
    KAFKA_OAUTH_AUDIENCE: flags.kafkaOauthAudience,
    KAFKA_OAUTH_TOKEN_FILE: flags.kafkaOauthTokenFile,
    KAFKA_OAUTH_EXTENSIONS: flags.kafkaOauthExtensions,
    KAFKA_AWS_REGION: flags.kafkaAwsRegion,
  };
}

/** A setting that the login would not use is refused, since whoever set it expects another login. */
export function saslSettings(flags: SaslFlags, env = process.env): Sasl | undefined {
  const unused = new Map(Object.entries(givenSettings(flags, env)).filter(([, value]) => value));
  if (!flags.kafkaSaslMechanism && unused.size === 0) return undefined;
  const mechanism = MECHANISMS.find((name) => name === flags.kafkaSaslMechanism?.toLowerCase().replaceAll('_', '-'));
  if (mechanism === undefined) throw new UsageError(`SASL needs KAFKA_SASL_MECHANISM (${MECHANISMS.join(', ')}).`);

  const take: Take = (name) => {
    const value = unused.get(name);
    unused.delete(name);
    return value;
  };
  const sasl = loginBy(mechanism, take, env);
  if (unused.size === 0) return sasl;
  const login = 'tokenFile' in sasl ? 'a token file' : `SASL ${mechanism}`;
  throw new UsageError(`A login by ${login} does not use ${[...unused.keys()].join(' or ')}. Unset what is not meant.`);
}

function loginBy(mechanism: Sasl['mechanism'], take: Take, env: NodeJS.ProcessEnv): Sasl {
  if (mechanism === 'oauthbearer') return oauthLogin(take);
  if (mechanism === 'aws-msk-iam') {
    const region = take('KAFKA_AWS_REGION') ?? env.AWS_REGION ?? '';
    if (AWS_REGION.test(region)) return { mechanism, region };
    throw new UsageError("SASL aws-msk-iam needs the cluster's region, such as eu-west-1, in KAFKA_AWS_REGION.");
  }
  const [username, password] = ['KAFKA_SASL_USERNAME', 'KAFKA_SASL_PASSWORD'].map(take);
  if (username && password) return { mechanism, username, password };
  throw new UsageError(`SASL ${mechanism} needs KAFKA_SASL_USERNAME and KAFKA_SASL_PASSWORD.`);
}

function oauthLogin(take: Take): Sasl {
  const login = { mechanism: 'oauthbearer', extensions: extensionsOf(take('KAFKA_OAUTH_EXTENSIONS')) } as const;
  const tokenFile = take('KAFKA_OAUTH_TOKEN_FILE');
  if (tokenFile) return { ...login, tokenFile };
  const [tokenUrl, clientId, clientSecret, scope, audience] = [
    'TOKEN_URL',
    'CLIENT_ID',
    'CLIENT_SECRET',
    'SCOPE',
    'AUDIENCE',
  ].map((name) => take(`KAFKA_OAUTH_${name}`));
  if (!tokenUrl || !clientId || !clientSecret) {
    throw new UsageError(
      'SASL oauthbearer needs KAFKA_OAUTH_TOKEN_URL, KAFKA_OAUTH_CLIENT_ID and KAFKA_OAUTH_CLIENT_SECRET, ' +
        'or else KAFKA_OAUTH_TOKEN_FILE.',
    );
  }
  checkTokenUrl(tokenUrl, 'KAFKA_OAUTH_TOKEN_URL');
  return { ...login, tokenUrl, clientId, clientSecret, scope, audience };
}

function extensionsOf(list: string | undefined): Record<string, string> | undefined {
  if (list === undefined) return undefined;
  const pairs = list.split(',').map((pair) => pair.split(/=(.*)/s).map((part) => part.trim()));
  const extensions = Object.fromEntries(pairs.map(([name, value = '']) => [name, value]));
  checkSaslExtensions(extensions, 'KAFKA_OAUTH_EXTENSIONS');
  return extensions;
}
