import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { type Route, route } from '@windrow/http';
import type { Plan } from '@windrow/plan';
import * as z from 'zod';
import type { CountryDatabase } from './geoip/country-database';
import type { Intake } from './intake';
import { plainFormat } from './plain-format';
import { SEGMENT_CALLS, SegmentFormat } from './segment-format';

const TRACKER_KEPT_SECONDS = 3600;

const anObject = z.looseObject({});
const receipt = z.object({
  accepted: z.int(),
  rejected: z.array(
    z.object({ index: z.int().describe('Among the events of the request, from 0'), reason: z.string() }),
  ),
});
const TAKES_EVENTS = {
  method: 'POST',
  audience: 'write key',
  crossOrigin: true,
  query: { writeKey: z.string().optional().describe('For a client that can set no header') },
} as const;

export function eventsRoute(plan: Plan, intake: Intake): Route {
  const format = plainFormat(plan);
  return route(
    {
      ...TAKES_EVENTS,
      path: '/v1/events',
      summary: 'Takes one event, an array or NDJSON, and answers once Kafka has the valid ones',
      body: z.union([anObject, z.array(anObject)]),
      response: receipt,
    },
    (call) => intake.take(call, format, call.query.writeKey),
  );
}

export function segmentRoutes(plan: Plan, intake: Intake, countries?: CountryDatabase): Route[] {
  return SEGMENT_CALLS.flatMap((name) => {
    const format = new SegmentFormat(plan, name, countries);
    // Segment's browser and mobile libraries shorten a call to its initial, and older ones call a batch an import.
    return [name, name[0], ...(name === 'batch' ? ['import'] : [])].map((spelling) =>
      route(
        {
          ...TAKES_EVENTS,
          path: `/v1/${spelling}`,
          summary: `Takes Segment's ${name} call`,
          body: name === 'batch' ? z.looseObject({ batch: z.array(anObject) }) : anObject,
          response: receipt.extend({ success: z.literal(true) }),
        },
        async (call) => ({ success: true as const, ...(await intake.take(call, format, call.query.writeKey)) }),
      ),
    );
  });
}

export function trackerRoute(script: string): Route {
  const [plain, packed] = [Buffer.from(script), gzipSync(script, { level: 9 })];
  const etag = `W/"${createHash('sha256').update(script).digest('base64url')}"`;
  return route(
    {
      path: '/windrow.js',
      summary: 'The tracker, for browsers',
      audience: 'anyone',
      crossOrigin: true,
      query: { v: z.string().optional().describe('Ignored. Change it to get past caches') },
      response: z.instanceof(Buffer),
      mediaTypes: ['text/javascript'],
    },
    ({ request: { headers }, reply }) => {
      reply.type('text/javascript; charset=utf-8');
      reply.headers({ etag, 'cache-control': `max-age=${TRACKER_KEPT_SECONDS}`, vary: 'accept-encoding, origin' });
      if (headers['if-none-match'] === etag) {
        reply.code(304);
        return Buffer.alloc(0);
      }
      if (!/\bgzip\b/.test(String(headers['accept-encoding']))) return plain;
      reply.header('content-encoding', 'gzip');
      return packed;
    },
  );
}
