// The common and combined log formats of nginx and Apache. Keys are named after nginx's variables.
import { isUtf8 } from 'node:buffer';
import type { Blocks } from './blocks';
import type { Events } from './lines';
import { readNdjson } from './ndjson';

/** Servers refuse a request line or a header of over 8 kB by default, and an escape makes four bytes of one. */
const MAX_LINE_BYTES = 128 << 10;
const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
/**
 * Apache's `vhost_combined` puts the site and its port in front. nginx's `main` adds `X-Forwarded-For` at the end.
 * A quote that is left open shows a line that was cut short.
 */
const LINE = new RegExp(
  String.raw`^\s*(?:([\w.-]+):\d+ )?([\w.:%-]+) \S+ (.{1,256}?) \[(\d\d?/\w{3}/\d{4}:[^\]]{8,20}|\d{4}-[^\]]{10,30})\] ` +
    String.raw`${QUOTED} (\d{3}|-) (\d+|-)(?: ${QUOTED} ${QUOTED}(?: "([\da-fA-F.:, ]+)")?)?(?!(?: "[^"]*")? "[^"]*$)(?:\s|$)`,
);
const REQUEST = /^([A-Z-]+) (\S.*?)(?: (HTTP\/[\d.]+))?$/;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|(["\\]))/g;

export function isAccessLogLine(line: string): boolean {
  return line.length <= MAX_LINE_BYTES && LINE.test(line);
}

/** A line of another shape is passed on as it is, for the pipeline to list as invalid. */
export async function* readAccessLog(blocks: Blocks): AsyncIterable<Events> {
  for await (const { events, lines } of readNdjson(blocks)) yield { events: events.map(eventOf), lines };
}

function eventOf(line: Buffer): Buffer {
  const found = line.length > MAX_LINE_BYTES ? null : LINE.exec(line.toString('latin1'));
  if (found === null) return line;
  const [, host, address, user, time, request, status, bytes, referer, userAgent, forwardedFor] = found.map(valueOf);
  const [, method, uri, protocol] = REQUEST.exec(request ?? '') ?? [];
  const event = {
    host,
    remote_addr: address,
    remote_user: user,
    time_local: time,
    request,
    request_method: method,
    request_uri: uri,
    server_protocol: protocol,
    status: status && Number(status),
    // Apache writes a dash where nginx writes 0.
    body_bytes_sent: Number(bytes ?? 0),
    http_referer: referer,
    http_user_agent: userAgent,
    http_x_forwarded_for: forwardedFor,
  };
  return Buffer.from(JSON.stringify(event), 'latin1');
}

/** With one character per byte. Escapes stay where they hide what is no text, such as a TLS handshake on a plain port. */
function valueOf(written: string | undefined, group: number): string | undefined {
  if (group === 0 || written === undefined || written === '-' || written === '') return undefined;
  if (!written.includes('\\')) return written;
  const value = written.replace(
    ESCAPE,
    (_, hex?: string, mark?: string) => mark ?? String.fromCharCode(Number(`0x${hex}`)),
  );
  return isUtf8(Buffer.from(value, 'latin1')) && !value.includes('\0') ? value : written;
}
