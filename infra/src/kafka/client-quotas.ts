import { setTimeout } from 'node:timers/promises';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { type Answer, array, askBroker, float64, int8, string } from './ask-broker';

const DESCRIBE_CLIENT_QUOTAS = { key: 48, version: 0 };
const ALTER_CLIENT_QUOTAS = { key: 49, version: 0 };
const REQUEST_TIMED_OUT = 7;
const NAMES = ['producer_byte_rate', 'consumer_byte_rate'] as const;
const POLL_MS = 20;
const PATIENCE_MS = 30_000;

/** In bytes a second, for each broker. */
export type ClientQuotas = Partial<Record<(typeof NAMES)[number], number>>;

/**
 * Sets the quotas of a client id on the whole cluster, and lifts those that are left out. Resolves once `broker`, as
 * `host:port`, has heard of them from the controller.
 */
export async function setClientQuotas(broker: string, clientId: string, quotas: ClientQuotas): Promise<void> {
  const entity = array([[string('client-id'), string(clientId)]]);
  const changes = NAMES.map((name) => [
    string(name),
    float64(quotas[name] ?? 0),
    int8(quotas[name] === undefined ? 1 : 0),
  ]);
  const validateOnly = int8(0);
  const answer = await askBroker(broker, ALTER_CLIENT_QUOTAS, [array([[entity, array(changes)]]), validateOnly]);
  answer.int32(); // The throttle time.
  answer.int32(); // The number of entries, which is one.
  expectSuccess(answer);

  for (const deadlineMs = performance.now() + PATIENCE_MS; performance.now() < deadlineMs; await setTimeout(POLL_MS)) {
    const found = await clientQuotas(broker, clientId);
    if (NAMES.every((name) => found[name] === quotas[name])) return;
  }
  throw new UnavailableError(`Kafka at ${broker} has not heard of the quotas of ${clientId}.`);
}

export async function clientQuotas(broker: string, clientId: string): Promise<ClientQuotas> {
  const [exactMatch, strict] = [int8(0), int8(1)];
  const filter = array([[string('client-id'), exactMatch, string(clientId)]]);
  const answer = await askBroker(broker, DESCRIBE_CLIENT_QUOTAS, [filter, strict]);
  answer.int32(); // The throttle time.
  expectSuccess(answer);
  const entries = answer.array(() => {
    answer.array(() => [answer.string(), answer.string()]); // The entity.
    return answer.array(() => [answer.string(), answer.float64()] as const);
  });
  return Object.fromEntries(entries.flat());
}

function expectSuccess(answer: Answer): void {
  const [code, message] = [answer.int16(), answer.string()];
  if (code === REQUEST_TIMED_OUT) throw new UnavailableError("Kafka's controller did not answer about quotas.");
  if (code !== 0) throw new OperatorError(`Kafka refused a request about quotas, with code ${code}. ${message}`);
}
