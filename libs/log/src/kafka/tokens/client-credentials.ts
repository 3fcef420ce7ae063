// OAuth's client credentials grant: RFC 6749, section 4.4.
import { OperatorError } from '@windrow/runtime';
import type { Lifetime } from '../../lifetime';
import { TransientError } from '../retry';
import type { ClientCredentials } from '../settings';
import { reasonOf, UNTRUSTED_CERTIFICATE } from '../socket';
import { claimedExpiryMs, fieldsOf, isToken, readBounded, type Token } from './token';

const TIMEOUT_MS = 10_000;

/** By the code of a refusal. Nothing else of an answer is shown, since it may repeat the request. */
const ADVICE = new Map<unknown, string>([
  ['invalid_client', 'Check the client id and secret.'],
  ['invalid_grant', 'Check the client id and secret.'],
  ['invalid_scope', 'Check the scope.'],
  ['invalid_request', 'Check whether it needs a scope or an audience.'],
  ['access_denied', 'Check the client id, the secret and the audience.'],
  ['unauthorized_client', 'Allow this client the grant client_credentials.'],
  ['unsupported_grant_type', 'Allow this client the grant client_credentials.'],
]);

export async function requestToken(client: ClientCredentials, nowMs: number, lifetime: Lifetime): Promise<Token> {
  const { origin, pathname } = new URL(client.tokenUrl);
  const endpoint = `Kafka's token endpoint ${origin}${pathname}`;
  const { status, fields } = await post(client, lifetime).catch((error: unknown) => {
    throw unreachable(endpoint, error as Error);
  });
  if (status >= 500 || status === 408 || status === 429) {
    throw new TransientError(`${endpoint} is out of service (HTTP ${status}). Check that it is up.`);
  }
  if (status !== 200) {
    const advice = ADVICE.get(fields.error);
    const reason = advice === undefined ? `HTTP ${status}` : (fields.error as string);
    throw new OperatorError(
      `${endpoint} gave no token (${reason}). ${advice ?? 'Check the URL, client id and secret.'}`,
    );
  }
  const value = fields.access_token;
  // A proxy's page of apology comes with this status too, and must not stop a worker.
  if (!isToken(value)) throw new TransientError(`${endpoint} answered with no access_token. Check the URL.`);
  // A duration is right even where the issuer's clock and this one differ. Some issuers give it as text.
  const lifeMs = Number(fields.expires_in) * 1000;
  return { value, expiresAtMs: lifeMs > 0 ? nowMs + lifeMs : claimedExpiryMs(value) };
}

async function post(
  { tokenUrl, clientId, clientSecret, scope, audience }: ClientCredentials,
  lifetime: Lifetime,
): Promise<{ status: number; fields: ReturnType<typeof fieldsOf> }> {
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(new Error('timed out')), TIMEOUT_MS);
  const unsubscribe = lifetime.onEnd((reason) => request.abort(reason));
  try {
    const { status, body } = await fetch(tokenUrl, {
      method: 'POST',
      headers: {
        accept: 'application/json',
        authorization: `Basic ${btoa([clientId, clientSecret].map(encodeURIComponent).join(':'))}`,
      },
      body: new URLSearchParams({
        grant_type: 'client_credentials',
        ...(scope && { scope }),
        ...(audience && { audience }),
      }),
      // The secret goes to the address that was set, and to no other.
      redirect: 'manual',
      signal: request.signal,
    });
    const answer = await readBounded(body ?? []);
    return { status, fields: answer ? fieldsOf(answer) : {} };
  } finally {
    clearTimeout(timer);
    unsubscribe();
  }
}

function unreachable(endpoint: string, error: Error): Error {
  const cause = (error.cause ?? error) as NodeJS.ErrnoException;
  if (UNTRUSTED_CERTIFICATE.test(cause.code ?? '')) {
    return new OperatorError(
      `The certificate of ${endpoint} is not trusted (${cause.code}). Name its CA's file in NODE_EXTRA_CA_CERTS.`,
    );
  }
  return new TransientError(`Cannot reach ${endpoint} (${reasonOf(cause)}). Check the URL, and that it is up.`);
}
