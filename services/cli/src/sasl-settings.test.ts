import { UsageError } from '@windrow/runtime';
import { saslSettings } from './sasl-settings';

const OAUTH = { kafkaSaslMechanism: 'OAUTHBEARER' };
const CLIENT = { ...OAUTH, kafkaOauthTokenUrl: 'https://id.example/token', kafkaOauthClientId: 'shop' };
const FILE = { ...OAUTH, kafkaOauthTokenFile: 'token' };
const SECRET = { KAFKA_OAUTH_CLIENT_SECRET: 'hunter2' };
const IAM = { kafkaSaslMechanism: 'AWS_MSK_IAM' };

test.each([
  [{ kafkaSaslMechanism: '', kafkaOauthScope: '' }, { AWS_REGION: 'eu-west-1' }, undefined],
  [
    { ...CLIENT, kafkaOauthScope: 'kafka', kafkaOauthAudience: 'brokers' },
    SECRET,
    {
      mechanism: 'oauthbearer',
      tokenUrl: 'https://id.example/token',
      clientId: 'shop',
      clientSecret: 'hunter2',
      scope: 'kafka',
      audience: 'brokers',
    },
  ],
  [
    { ...FILE, kafkaOauthExtensions: 'logicalCluster=lkc-1, pool = a=b' },
    {},
    { mechanism: 'oauthbearer', tokenFile: 'token', extensions: { logicalCluster: 'lkc-1', pool: 'a=b' } },
  ],
  [IAM, { AWS_REGION: 'eu-west-1' }, { mechanism: 'aws-msk-iam', region: 'eu-west-1' }],
  [
    { ...IAM, kafkaAwsRegion: 'us-gov-east-1' },
    { AWS_REGION: 'eu-west-1' },
    { mechanism: 'aws-msk-iam', region: 'us-gov-east-1' },
  ],
])('%j with %j is read', (flags, env, sasl) => {
  expect(saslSettings(flags, env)).toEqual(sasl);
});

test.each([
  [{}, SECRET, 'SASL needs KAFKA_SASL_MECHANISM'],
  [{ kafkaSaslMechanism: 'plain' }, { KAFKA_SASL_PASSWORD: 'hunter2' }, 'needs KAFKA_SASL_USERNAME'],
  [CLIENT, {}, 'KAFKA_OAUTH_CLIENT_SECRET, or else KAFKA_OAUTH_TOKEN_FILE'],
  [CLIENT, { ...SECRET, KAFKA_SASL_PASSWORD: 'hunter2' }, 'SASL oauthbearer does not use KAFKA_SASL_PASSWORD.'],
  [FILE, SECRET, 'a token file does not use KAFKA_OAUTH_CLIENT_SECRET.'],
  [{ ...CLIENT, kafkaOauthTokenUrl: 'https://shop:hunter2@id.example' }, SECRET, 'with no user or password'],
  [{ ...CLIENT, kafkaOauthTokenUrl: 'id.example/token' }, SECRET, 'must be http(s)://'],
  [{ ...FILE, kafkaOauthExtensions: 'auth=hunter2' }, {}, 'Each of KAFKA_OAUTH_EXTENSIONS'],
  [{ ...FILE, kafkaOauthExtensions: 'pool' }, {}, 'Each of KAFKA_OAUTH_EXTENSIONS'],
  [IAM, {}, 'in KAFKA_AWS_REGION'],
])('%j with %j is refused', (flags, env, message) => {
  const read = () => saslSettings(flags, env);
  expect(read).toThrow(UsageError);
  expect(read).toThrow(message);
  expect(read).not.toThrow('hunter2');
});
