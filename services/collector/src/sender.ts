import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { countryCodeOf } from './country-code';
import type { Callers } from './geoip/callers';
import type { Raw } from './raw-json';

const COUNTRY_HEADERS = ['cf-ipcountry', 'cloudfront-viewer-country', 'x-vercel-ip-country', 'x-country-code'];
const MAX_USER_AGENT_CHARACTERS = 1000;

/** What a request says of its visitor. It holds no address, so none can reach an event or the log from here. */
export interface Sender {
  readonly userAgent?: Raw;
  readonly country?: Raw;
  /** Where the request comes from, even if that is a data centre. */
  readonly callerCountry?: Raw;
}

export function senderOf(request: IncomingMessage, callers: Callers | undefined): Sender {
  const { headers } = request;
  const agent = (headers['user-agent'] ?? '').slice(0, MAX_USER_AGENT_CHARACTERS).replace(/[^ -~]/g, '');
  // A server's HTTP library and address say nothing of the visitor. They would make it a bot in a data centre.
  const isBrowser = agent !== '' && (agent.startsWith('Mozilla/') || headers.origin !== undefined);
  const callerCountry =
    COUNTRY_HEADERS.map((name) => countryCodeOf(headers[name])).find(Boolean) ?? callers?.countryOf(request);
  if (isBrowser) return { userAgent: JSON.stringify(agent), country: callerCountry, callerCountry };
  // Without a database, a header is the only source of a country for apps, so it counts for every caller.
  return { country: callers ? undefined : callerCountry, callerCountry };
}

/** A Bearer token, or the user name of Basic authentication, which is where Segment's libraries put a key. */
export function keyInHeaders({ authorization = '' }: IncomingHttpHeaders): string | undefined {
  const [, scheme, token] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  return scheme?.toLowerCase() === 'basic' ? Buffer.from(token, 'base64').toString().split(':')[0] : token;
}
