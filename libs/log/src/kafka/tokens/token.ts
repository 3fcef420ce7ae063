export interface Token {
  readonly value: string;
  /** By the wall clock. Absent if the issuer does not say. */
  readonly expiresAtMs?: number;
}

/** Makes one attempt. A fault that may pass is a `TransientError`, and no error holds a secret. */
export type TokenSource = (nowMs: number) => Promise<Token>;

/** Of a token's file, and of a token endpoint's answer. */
export const MAX_TOKEN_BYTES = 64 << 10;

/** One word of visible ASCII. Anything else could break out of its place in the SASL message. */
export function isToken(text: unknown): text is string {
  return typeof text === 'string' && /^[!-~]+$/.test(text);
}

/** When a JSON Web Token says that it expires. The signature is left for the broker to check. */
export function claimedExpiryMs(token: string): number | undefined {
  const { exp } = fieldsOf(Buffer.from(token.split('.').at(1) ?? '', 'base64url'));
  return typeof exp === 'number' && exp > 0 ? exp * 1000 : undefined;
}

/** Those of a JSON object, or else none. The parser's own error would quote the text, token and all. */
export function fieldsOf(json: Buffer): Readonly<Record<string, unknown>> {
  try {
    return { ...(JSON.parse(json.toString()) as object) };
  } catch {
    return {};
  }
}

/** Undefined if there are more than `MAX_TOKEN_BYTES`. */
export async function readBounded(
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<Buffer | undefined> {
  let bytes = Buffer.alloc(0);
  for await (const piece of pieces) {
    bytes = Buffer.concat([bytes, piece]);
    if (bytes.length > MAX_TOKEN_BYTES) return undefined;
  }
  return bytes;
}
