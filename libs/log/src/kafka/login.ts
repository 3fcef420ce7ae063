import { type Logger, OperatorError, systemClock } from '@windrow/runtime';
import type { Lifetime } from '../lifetime';
import { TransientError } from './retry';
import type { KafkaSettings, PasswordLogin, TokenLogin } from './settings';
import { signAwsToken } from './tokens/aws-signer';
import { requestToken } from './tokens/client-credentials';
import type { TokenSource } from './tokens/token';
import { TokenCache } from './tokens/token-cache';
import { readTokenFile } from './tokens/token-file';

export type Credentials =
  PasswordLogin | { readonly token: string; readonly extensions?: Readonly<Record<string, string>> };

/** How a client's connections say who they are. */
export interface Login {
  /** What the next connection is to present. */
  credentials(): Promise<Credentials>;
  /** Hears that a broker turned them down, and gives the error to throw. */
  refused(credentials: Credentials, broker: string): Error;
}

const TOKEN_ADVICE = {
  oauthbearer: "Check the token's issuer, audience, scope and expiry, and that this port offers that mechanism.",
  'aws-msk-iam': "Check the region, that IAM allows kafka-cluster:Connect, and that this is the cluster's IAM port.",
};

/** No token is asked for until a connection needs one, or after `lifetime`. */
export function loginOf(sasl: KafkaSettings['sasl'], logger: Logger, lifetime: Lifetime): Login | undefined {
  if (sasl === undefined) return undefined;
  return 'password' in sasl ? byPassword(sasl) : byToken(sasl, logger, lifetime);
}

function byPassword(sasl: PasswordLogin): Login {
  return {
    credentials: () => Promise.resolve(sasl),
    refused: (_credentials, broker) =>
      new OperatorError(
        `${broker} refused the SASL ${sasl.mechanism} login. ` +
          'Check the user name, the password, and that this port offers that mechanism.',
      ),
  };
}

function byToken(sasl: TokenLogin, logger: Logger, lifetime: Lifetime): Login {
  const tokens = new TokenCache(sourceOf(sasl, lifetime), systemClock, logger);
  const extensions = 'extensions' in sasl ? sasl.extensions : undefined;
  return {
    credentials: async () => ({ token: await tokens.get(), extensions }),
    refused(credentials, broker) {
      if ('token' in credentials) tokens.discard(credentials.token);
      const message = `${broker} refused the SASL ${sasl.mechanism} login. ${TOKEN_ADVICE[sasl.mechanism]}`;
      return new TransientError(message, 'refusedToken', new OperatorError(message));
    },
  };
}

function sourceOf(sasl: TokenLogin, lifetime: Lifetime): TokenSource {
  if (sasl.mechanism === 'aws-msk-iam') return () => signAwsToken(sasl.region);
  if ('tokenFile' in sasl) return (nowMs) => readTokenFile(sasl.tokenFile, nowMs);
  return (nowMs) => requestToken(sasl, nowMs, lifetime);
}
