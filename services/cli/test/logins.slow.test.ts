// A broker of its own, on which no login lasts more than a few seconds.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cachedJars, freePort, missingKafkaTools, startKafka } from '@windrow/infra';
import { connectKafka } from '@windrow/log';
import { createLogger } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { KAFKA_JARS } from '../../../infra/src/kafka/kafka-jars';
import { readValues, values } from '../../../libs/log/test/reading';
import { PUBLIC_KEYS, TokenIssuer } from '../../../libs/log/test/token-issuer';
import { makeCertificate } from './certificates';
import { CountingSite, patiently, ROUND, TIMEOUT_MS } from './counting-site';
import { ROOT } from './site';

const TOKEN_SECONDS = 4;
const SESSION_MS = 3000;
const SIGNER = 'aws-msk-iam-sasl-signer-js';
jest.setTimeout(TIMEOUT_MS);

let root, kafka, certificate, oauthAddress, iamAddress;

async function startBroker() {
  root = mkdtempSync(join(tmpdir(), 'windrow-kafka-'));
  const javac = ['-cp', await cachedJars(KAFKA_JARS), 'com.sun.tools.javac.Main', '-proc:none'];
  execFileSync('java', [...javac, '-d', root, join(__dirname, 'SignedRequestValidator.java')]);
  certificate = makeCertificate(root, 'kafka');
  writeFileSync(
    join(root, 'keystore.pem'),
    [certificate.key, certificate.cert].map((path) => readFileSync(path)).join(''),
  );
  writeFileSync(join(root, 'keys.json'), JSON.stringify(PUBLIC_KEYS));
  [oauthAddress, iamAddress] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const security = 'org.apache.kafka.common.security';
  const validator = (listener, name) => ({
    [`listener.name.${listener}.oauthbearer.sasl.jaas.config`]: `${security}.oauthbearer.OAuthBearerLoginModule required;`,
    [`listener.name.${listener}.oauthbearer.sasl.server.callback.handler.class`]: name,
  });
  const keysUrl = `file:${join(root, 'keys.json')}`;
  kafka = await startKafka({
    dataDir: join(root, 'kafka'),
    moreListeners: [`SASL_PLAINTEXT://${oauthAddress}`, `SASL_SSL://${iamAddress}`],
    shortLived: true,
    pluginDir: root,
    systemProperties: { 'org.apache.kafka.sasl.oauthbearer.allowed.urls': keysUrl },
    settings: {
      'listener.security.protocol.map':
        'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': join(root, 'keystore.pem'),
      'connections.max.reauth.ms': SESSION_MS,
      'sasl.enabled.mechanisms': 'OAUTHBEARER',
      'listener.name.sasl_plaintext.sasl.enabled.mechanisms': 'OAUTHBEARER,PLAIN',
      'listener.name.sasl_plaintext.plain.sasl.jaas.config': `${security}.plain.PlainLoginModule required user_ann="pw";`,
      'sasl.oauthbearer.jwks.endpoint.url': keysUrl,
      'sasl.oauthbearer.expected.issuer': 'test',
      'sasl.oauthbearer.expected.audience': 'kafka',
      'sasl.oauthbearer.clock.skew.seconds': 1,
      ...validator('sasl_plaintext', `${security}.oauthbearer.OAuthBearerValidatorCallbackHandler`),
      ...validator('sasl_ssl', 'SignedRequestValidator'),
    },
  });
}

/** The story gets a site, an issuer of its own, and the settings of that issuer's client. No secret may be shown. */
const withIssuer = (story) => () =>
  CountingSite.use(
    async (site) => {
      const issuer = await new TokenIssuer(TOKEN_SECONDS).listen();
      site.onClose(() => issuer.close());
      await story(site, issuer, {
        ...BY_TOKEN,
        KAFKA_BROKERS: oauthAddress,
        KAFKA_OAUTH_TOKEN_URL: issuer.client.tokenUrl,
        KAFKA_OAUTH_CLIENT_ID: issuer.client.clientId,
        KAFKA_OAUTH_CLIENT_SECRET: issuer.client.clientSecret,
      });
      const output = site.children.map(({ stdout, stderr }) => stdout + stderr).join();
      const secrets = [issuer.client.clientSecret.slice(0, 36), ...issuer.issued.map((token) => token.slice(-40))];
      expect([...secrets, 'hunter2', 'made-up-secret'].filter((secret) => output.includes(secret))).toEqual([]);
    },
    { env: { KAFKA_BROKERS: kafka.brokers[0] } },
  );

const BY_TOKEN = { KAFKA_SASL_MECHANISM: 'oauthbearer', LOG_LEVEL: 'trace' };

/** The key is in the environment and every other source of credentials is shut off, so nothing asks AWS. */
const byIam = (site, more = {}) => ({
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((name) => (name.startsWith('AWS_') ? [[name, undefined]] : [])),
  ),
  AWS_ACCESS_KEY_ID: 'made-up-key-id',
  AWS_SECRET_ACCESS_KEY: 'made-up-secret-key',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: site.file('aws-config', ''),
  AWS_SHARED_CREDENTIALS_FILE: 'aws-config',
  AWS_REGION: 'eu-west-1',
  KAFKA_BROKERS: iamAddress,
  KAFKA_TLS_CA: certificate.cert,
  KAFKA_SASL_MECHANISM: 'aws-msk-iam',
  LOG_LEVEL: 'trace',
  ...more,
});

async function expectOneLine(run, line) {
  const { code, stderr } = await run;
  const said = stderr.replace(/^{"level":"debug".*\n/gm, '');
  expect({ code, said }).toEqual({ code: 1, said: expect.stringMatching(line) });
}

/** Waits until the issuer has given out a token that was asked for after `count` earlier ones had run out. */
async function outlive(issuer, count) {
  const expiryOf = (token) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url')).exp;
  const least = expiryOf(issuer.issued.at(-1)) + count * TOKEN_SECONDS;
  await patiently(() => expect(expiryOf(issuer.issued.at(-1))).toBeGreaterThanOrEqual(least));
}

(missingKafkaTools() ? describe.skip : describe)('where logins expire', () => {
  beforeAll(startBroker);
  afterAll(async () => {
    await kafka?.nodes[0].kill();
    await kafka?.stop();
    rmSync(root, { recursive: true });
  });

  test.concurrent(
    'a worker of two threads counts exactly across renewals, and waits out an issuer that is down',
    withIssuer(async (site, issuer, env) => {
      const worker = await site.worker(['--threads', '2'], env);
      await site.withTraffic(async () => {
        await outlive(issuer, 2);
        await site.flows();
        issuer.intercept = (response) => response.writeHead(503).end();
        await worker.says(/token endpoint|Kafka has not answered/);
        issuer.intercept = undefined;
        await worker.says(/^ready$/);
        await site.flows();
      });
      await site.expectExact();
      expect(worker.stderr).toContain('is out of service (HTTP 503)');
      expect((await worker.stop()).code).toBe(0);
    }),
  );

  test.concurrent.each(['oauthbearer', 'plain'])(
    'with %s, a long poll and a writer outlast their logins',
    (mechanism) =>
      withIssuer(async (site, issuer) => {
        const sasl = mechanism === 'plain' ? { username: 'ann', password: 'pw' } : issuer.client;
        const log = connectKafka({ brokers: [oauthAddress], sasl: { mechanism, ...sasl } }, createLogger('silent'));
        site.onClose(() => log.close());
        const [busy, quiet] = [site.topic, `${site.topic}-quiet`].map((topic) => ({ topic, partition: 0 }));
        await log.createTopics([inputTopic(quiet.topic, 1)]);
        const reader = log.reader(quiet);
        const poll = reader.fetch(0, { waitMs: TIMEOUT_MS, maxBytes: 1000 });
        // Back to back, so that logins run out in mid-transaction. One lost connection could spend the writer.
        const writer = await log.fence(site.name);
        const written = [];
        for (const untilMs = Date.now() + 3 * SESSION_MS; Date.now() < untilMs; written.push(`${written.length}`)) {
          await writer.commit([{ ...busy, records: values(`${written.length}`) }]);
        }
        await log.append([{ ...quiet, records: values('at last') }]);
        expect(await poll).toMatchObject({ nextOffset: 1 });
        await patiently(async () => expect(await readValues(log, busy)).toEqual(written));
      })(),
  );

  test.concurrent(
    'a token file is read again as it is renewed',
    withIssuer(async (site, issuer) => {
      const renew = () => site.file('token', `${issuer.issue()}\n`);
      const timer = setInterval(renew, 1000);
      site.onClose(() => clearInterval(timer));
      const env = {
        ...BY_TOKEN,
        KAFKA_BROKERS: oauthAddress,
        KAFKA_OAUTH_TOKEN_FILE: renew(),
        KAFKA_OAUTH_EXTENSIONS: 'pool=a',
      };
      await site.worker([], env);
      await outlive(issuer, 2);
      const events = site.file('round.ndjson', ROUND.map(({ value }) => value).join('\n'));
      expect(await site.start('send', [events], env).ended).toMatchObject({ code: 0 });
      site.rounds++;
      await site.expectExact();
    }),
  );

  test.concurrent(
    'a wrong secret, and a token for another audience, are one line each',
    withIssuer(async (site, issuer, env) => {
      await expectOneLine(
        site.drain([], { ...env, KAFKA_OAUTH_CLIENT_SECRET: 'hunter2' }),
        /^Kafka's token endpoint \S+ gave no token \(invalid_client\). Check the client id and secret.\n$/,
      );
      issuer.claims = { aud: 'another' };
      await expectOneLine(site.drain([], env), /^Kafka at \S+ refused the SASL oauthbearer login.*audience.*\n$/);
    }),
  );

  test.concurrent(
    "AWS's signer logs in with the right key and region, and with no other",
    withIssuer(async (site) => {
      await site.sendRound();
      expect(await site.drain(['--threads', '2'], byIam(site))).toMatchObject({ code: 0 });
      await site.expectExact();
      for (const wrong of [{ AWS_SECRET_ACCESS_KEY: 'hunter2' }, { KAFKA_AWS_REGION: 'us-east-1' }]) {
        await expectOneLine(
          site.drain([], byIam(site, wrong)),
          /^Kafka at \S+ refused the SASL aws-msk-iam login.*\n$/m,
        );
      }
    }),
  );

  // A block of its own, since it holds up the issuers of the tests above.
  describe('without the signer', () => {
    test(
      'the command says what to install',
      withIssuer(async (site) => {
        const installed = join(site.directory, 'windrow');
        for (const name of ['dist', 'package.json'])
          cpSync(join(ROOT, name), join(installed, name), { recursive: true });
        mkdirSync(join(installed, 'node_modules'));
        for (const name of readdirSync(join(ROOT, 'node_modules')).filter((it) => it !== SIGNER)) {
          symlinkSync(join(ROOT, 'node_modules', name), join(installed, 'node_modules', name));
        }
        const options = { cwd: site.directory, env: { ...site.env, ...byIam(site), NODE_PATH: '' }, encoding: 'utf8' };
        const args = [join(installed, 'dist/windrow.js'), 'run', site.pipelineFile, '--drain'];
        const { status: code, stderr } = spawnSync(process.execPath, args, options);
        await expectOneLine({ code, stderr }, new RegExp(`^The login aws-msk-iam needs.*npm install ${SIGNER}\\n$`));
      }),
    );
  });
});
