// These need a broker of their own: to secure it, to freeze it and to kill it.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, missingKafkaTools, startKafka } from '@windrow/infra';
import { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } from 'kafkajs';
import { FaultyProxy } from '../../../libs/log/test/faulty-proxy';
import { makeCertificate } from './certificates';
import { CountingSite, patiently, TIMEOUT_MS } from './counting-site';

const PASSWORD = randomUUID();
jest.setTimeout(TIMEOUT_MS);

let root, kafka, certificate, securePort;

async function startSecureKafka() {
  root = mkdtempSync(join(tmpdir(), 'windrow-kafka-'));
  certificate = makeCertificate(root, 'kafka');
  const keystore = join(root, 'keystore.pem');
  writeFileSync(keystore, [certificate.key, certificate.cert].map((path) => readFileSync(path)).join(''));
  securePort = await freePort();
  const login = (mechanism, module, options = '') => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
  });
  kafka = await startKafka({
    dataDir: join(root, 'kafka'),
    moreListeners: [`SASL_SSL://127.0.0.1:${securePort}`],
    scramUsers: { ann: PASSWORD },
    shortLived: true,
    settings: {
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
      ...login('plain', 'plain.PlainLoginModule', `user_ann="${PASSWORD}"`),
      ...login('scram-sha-256', 'scram.ScramLoginModule'),
      ...login('scram-sha-512', 'scram.ScramLoginModule'),
      // Ann has only what she is granted. Those who come by the plain port may do anything.
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
    },
  });
}

const onOwnBroker = (story) => CountingSite.use(story, { env: { KAFKA_BROKERS: kafka.brokers[0] } });

const asAnn = (mechanism, more = {}) => ({
  KAFKA_BROKERS: `127.0.0.1:${securePort}`,
  KAFKA_TLS_CA: certificate.cert,
  KAFKA_SASL_MECHANISM: mechanism,
  KAFKA_SASL_USERNAME: 'ann',
  KAFKA_SASL_PASSWORD: PASSWORD,
  LOG_LEVEL: 'trace',
  ...more,
});

/** The rights that docs/kafka.md lists for a worker, and no more. */
async function grantRights(site) {
  const own = ['control', 'shuffle', 'changelog', 'summary', 'rejects'].map((role) => `${site.name}-${role}`);
  const rights = [
    ['TOPIC', 'LITERAL', site.topic, ['READ']],
    ...own.map((topic) => ['TOPIC', 'LITERAL', topic, ['CREATE', 'READ', 'WRITE', 'DELETE', 'DESCRIBE_CONFIGS']]),
    ['GROUP', 'PREFIXED', `windrow-${site.name}`, ['READ']],
    ['TRANSACTIONAL_ID', 'PREFIXED', `windrow:${site.name}:`, ['WRITE']],
  ];
  const acl = rights.flatMap(([type, pattern, resourceName, operations]) =>
    operations.map((operation) => ({
      resourceType: AclResourceTypes[type],
      resourcePatternType: ResourcePatternTypes[pattern],
      resourceName,
      principal: 'User:ann',
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    })),
  );
  await (await site.client('admin')).createAcls({ acl });
}

function expectNoSecret({ children }, password) {
  const output = children.map(({ stdout, stderr }) => stdout + stderr).join();
  for (const text of [password, btoa(password), btoa(`\0ann\0${password}`)]) expect(output).not.toContain(text);
}

(missingKafkaTools() ? describe.skip : describe)('on a broker of its own', () => {
  beforeAll(startSecureKafka);
  afterAll(async () => {
    await kafka?.nodes[0].kill();
    await kafka?.stop();
    rmSync(root, { recursive: true });
  });

  test.concurrent.each(['scram-sha-256', 'scram-sha-512', 'plain'])(
    'TLS with %s counts exactly on the documented rights; a wrong password is one line; no secret is shown',
    (mechanism) =>
      onOwnBroker(async (site) => {
        await grantRights(site);
        await site.sendRound();
        const { code, stderr } = await site.drain([], asAnn(mechanism));
        expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining('not authorized') });
        await site.expectExact();
        const refused = await site.drain([], asAnn(mechanism, { KAFKA_SASL_PASSWORD: 'hunter2' }));
        expect({ code: refused.code, stderr: refused.stderr.replace(/^{"level":"debug".*\n/gm, '') }).toEqual({
          code: 1,
          stderr: expect.stringMatching(new RegExp(`^Kafka at \\S+ refused the SASL ${mechanism} login.*\n$`)),
        });
        for (const password of [PASSWORD, 'hunter2']) expectNoSecret(site, password);
      }),
  );

  test.concurrent('a certificate that is not trusted, and a missing right, are one line each', () =>
    onOwnBroker(async (site) => {
      for (const [env, line] of [
        [
          asAnn('plain', { KAFKA_TLS_CA: undefined, KAFKA_TLS: 'true' }),
          /^The certificate of Kafka .* not trusted.*\n$/,
        ],
        [asAnn('plain'), /^This Kafka user is not authorized for \S+-input.*\n$/],
      ]) {
        expect(await site.drain([], env)).toMatchObject({ code: 1, stderr: expect.stringMatching(line) });
      }
    }),
  );

  // A block of its own, so that it starts only when those above are done.
  describe('that fails', () => {
    test('a broker hangs, and later restarts in mid-commit: no loss, no double count, no human needed', () =>
      onOwnBroker(async (site) => {
        const [node] = kafka.nodes;
        const proxy = new FaultyProxy(node.address);
        site.onClose(() => proxy.close());
        const worker = await site.worker([], { KAFKA_BROKERS: await proxy.listen() });
        await site.sendRound();
        node.freeze();
        await worker.says('Kafka has not answered').finally(() => node.thaw());
        await worker.says(/^ready$/);
        await site.expectExact();

        // The broker dies holding records of a transaction that is still open, and the writer never hears of them.
        const killed = new Promise((resolve) => proxy.spoilNext('Produce', () => (resolve(node.kill()), 'lose')));
        await Promise.all([site.sendRound(), killed]);
        await worker.says('Cannot reach Kafka');
        await node.start();
        await worker.says(/^ready$/);
        await site.sendRound();
        await site.expectExact();
        expect(worker.stderr).toMatch(/Kafka has not answered[^]*Cannot reach Kafka[^]*No longer waiting/);
      }));

    test('a broker is killed under load: every event that the collector acknowledged is counted once', () =>
      onOwnBroker(async (site) => {
        const [node] = kafka.nodes;
        const collector = await site.collector();
        const [acknowledged, refusals] = [[], new Set()];
        let [requests, isOver] = [0, false];
        // Each request has a visitor of its own, and none is sent again: a retry would hide a yes that came too soon.
        const sendOn = async () => {
          while (!isOver) {
            const uuid = `v${requests++}`;
            const body = JSON.stringify(Array(50).fill({ uuid, timestamp: '2026-01-05T12:00:00Z' }));
            const response = await fetch(`${collector.url}/v1/events`, { method: 'POST', body });
            if ((await response.json()).accepted === 50) acknowledged.push(uuid);
            else
              await setTimeout(
                100,
                refusals.add(`${response.status}, retry after ${response.headers.get('retry-after')}`),
              );
          }
        };
        const flows = (least = acknowledged.length + 200) =>
          patiently(() => expect(acknowledged.length).toBeGreaterThan(least));
        const story = async () => {
          await flows();
          await node.kill();
          await patiently(() => expect(refusals.size).toBeGreaterThan(0));
          expect((await fetch(`${collector.url}/readyz`)).status).toBe(503);
          await node.start();
          await flows();
        };
        await Promise.all([story().finally(() => (isOver = true)), ...Array.from({ length: 8 }, sendOn)]);
        expect([...refusals]).toEqual(['503, retry after 5']);
        expect((await collector.stop()).code).toBe(0);

        expect((await site.drain()).code).toBe(0);
        const counted = await site.sql('select uuid from $schema.people where events = 50 and uuid = any($1)', [
          acknowledged,
        ]);
        expect(counted).toHaveLength(acknowledged.length);
        expect(await site.sql('select uuid from $schema.people where events > 50')).toEqual([]);
      }));
  });
});
