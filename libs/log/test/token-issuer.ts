import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const encode = (json) => Buffer.from(JSON.stringify(json)).toString('base64url');

/** What a broker needs to check the tokens of every `TokenIssuer`. */
export const PUBLIC_KEYS = {
  keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'test', alg: 'RS256', use: 'sig' }],
};

/** An OAuth token endpoint with one client. */
export class TokenIssuer {
  /** With characters that Basic authentication has to escape. */
  client = { clientId: 'wind:row', clientSecret: `${randomUUID()} +%é` };
  claims = {};
  issued = [];
  requests = [];
  /** If set, it answers in the issuer's place. */
  intercept;
  private readonly server = createServer((request, response) => void this.answer(request, response));

  constructor(private readonly lifeSeconds) {}

  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.client.tokenUrl = `http://127.0.0.1:${this.server.address().port}/token`;
    return this;
  }

  close() {
    this.server.close();
    this.server.closeAllConnections();
  }

  /** Each token is for another principal, which a broker would refuse on a socket that has already logged in. */
  issue() {
    const iat = Math.ceil(Date.now() / 1000);
    const claims = { sub: randomUUID(), iss: 'test', aud: 'kafka', iat, exp: iat + this.lifeSeconds, ...this.claims };
    const signed = `${encode({ alg: 'RS256', kid: 'test' })}.${encode(claims)}`;
    this.issued.push(`${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`);
    return this.issued.at(-1);
  }

  private async answer(request, response) {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    this.requests.push(form);
    if (this.intercept) return this.intercept(response);
    const [id, secret] = atob(request.headers.authorization.replace('Basic ', ''))
      .split(':')
      .map((part) => new URLSearchParams(`it=${part}`).get('it'));
    if (id === this.client.clientId && secret === this.client.clientSecret) {
      response.end(JSON.stringify({ access_token: this.issue(), token_type: 'Bearer', expires_in: this.lifeSeconds }));
    } else {
      response.writeHead(401).end(JSON.stringify({ error: 'invalid_client', error_description: `Not ${secret}` }));
    }
  }
}
