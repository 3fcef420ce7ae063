import { Problem } from '@windrow/http';
import type { Plan } from '@windrow/plan';
import type { Format } from './format';
import { fill, keysToFill } from './keys-to-fill';
import { MAX_EVENTS_PER_REQUEST } from './limits';
import { elementsOf, membersOf, objectsOf, type Raw, rawOfMembers } from './raw-json';

/** The pipeline's own events: one, an array, or NDJSON. */
export function plainFormat(plan: Plan): Format {
  const keys = keysToFill(plan);
  return {
    writesRefused: false,
    open: (body, { userAgent, country }) => ({
      items: itemsOf(body),
      eventOf(item) {
        const event = userAgent === undefined && country === undefined ? undefined : membersOf(item);
        if (event === undefined) return { json: item };
        fill(event, keys.user_agent, userAgent);
        fill(event, keys.country, country);
        return { json: rawOfMembers(event) };
      },
    }),
  };
}

function itemsOf(body: Raw): Raw[] {
  if (body === '') throw new Problem(400, 'The body is empty. Send one event, an array of events, or NDJSON.');
  const items = body.startsWith('[')
    ? elementsOf(body, MAX_EVENTS_PER_REQUEST)
    : (objectsOf(body, MAX_EVENTS_PER_REQUEST) ?? linesOf(body));
  if (items !== undefined) return items;
  throw new Problem(400, 'The body is not a JSON object, a JSON array or NDJSON. Is it cut short, or not UTF-8?');
}

/** For NDJSON with a broken line, which must cost no other. Undefined if there is no other. */
function linesOf(body: Raw): Raw[] | undefined {
  const lines: Raw[] = [];
  for (const [line] of body.matchAll(/[^ \t\r\n][^\r\n]*/g)) {
    if (lines.push(line) > MAX_EVENTS_PER_REQUEST) return lines;
  }
  return lines.some((line) => membersOf(line) !== undefined) ? lines : undefined;
}
