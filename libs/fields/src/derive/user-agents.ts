import type Bowser from 'bowser';
import type * as Isbot from 'isbot';

/** Real ones are shorter, and some of the libraries' patterns take time that grows with the square of the length. */
export const MAX_USER_AGENT_BYTES = 512;

export function userAgentReader(part: 'browser' | 'os' | 'device'): (userAgent: string) => string | null {
  /* eslint-disable @typescript-eslint/no-require-imports -- Most pipelines never need these, on any of their threads. */
  const bowser = require('bowser') as typeof Bowser;
  const { isbot } = require('isbot') as typeof Isbot;
  /* eslint-enable @typescript-eslint/no-require-imports */
  // Bowser names a browser that it does not know after the text itself, which would let senders make up segments.
  const browsers = new Set(Object.values(bowser.BROWSER_MAP));

  return (written) => {
    const userAgent = unescaped(written.trim());
    // An access log writes a dash for a header that was not sent.
    if (userAgent === '' || userAgent === '-') return null;
    if (isbot(userAgent)) return 'bot';
    const parser = bowser.getParser(userAgent, true);
    if (part !== 'browser') return (part === 'os' ? parser.getOSName() : parser.getPlatformType()) || null;
    return browsers.has(parser.getBrowserName()) ? parser.getBrowserName() : null;
  };
}

/** CloudFront's logs write spaces as `%20`, or even `%2520`, and IIS's as `+`. */
function unescaped(userAgent: string): string {
  if (userAgent.includes(' ')) return userAgent;
  const decoded = userAgent.replace(/%(?:25)?([2-7][\da-f])/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return decoded.includes(' ') ? decoded : decoded.replaceAll('+', ' ');
}
