import { OperatorError } from '@windrow/runtime';
import { TransientError } from '../retry';
import type { Token } from './token';

/** A token for Amazon MSK is a request that is signed here, with whatever credentials the AWS SDK finds. */
export async function signAwsToken(region: string): Promise<Token> {
  // It brings much of the AWS SDK with it, so it is left to those who need it to install it.
  const { generateAuthToken } = await import('aws-msk-iam-sasl-signer-js').catch((cause: unknown) => {
    if (!/MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? '')) throw cause;
    throw new OperatorError(
      "The login aws-msk-iam needs AWS's signer. Where Windrow is installed, run: npm install aws-msk-iam-sasl-signer-js",
    );
  });
  const { token, expiryTime } = await generateAuthToken({ region }).catch(({ name }: Error) => {
    // The SDK reports a service that is down as it does credentials that were never set. Its message may quote what a
    // credential process printed.
    throw new TransientError(
      `Cannot get AWS credentials for Kafka (${name}). Check AWS_PROFILE, AWS_ACCESS_KEY_ID or the machine's role.`,
    );
  });
  return { value: token, expiresAtMs: expiryTime };
}
