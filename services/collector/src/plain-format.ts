import { Problem } from '@windrow/http';
import type { Plan } from '@windrow/plan';
import type { Format } from './format';
import { fill, keysToFill } from './keys-to-fill';
import { MAX_EVENTS_PER_REQUEST } from './limits';
import { elementsOf, membersOf, objectsOf, type Raw, rawOfMembers } from './raw-json';
import type { Sender } from './sender';
import { SplitRecords } from './split-records';

/** The pipeline's own records: one, an array, or NDJSON. */
export function plainFormat(plan: Plan): Format {
  const keys = keysToFill(plan, 'event');
  const splitRecords = new SplitRecords(plan);

  function filled(json: Raw, { userAgent, country }: Sender): Raw {
    const event = membersOf(json);
    if (event === undefined) return json;
    fill(event, keys.user_agent, userAgent);
    fill(event, keys.country, country);
    return rawOfMembers(event);
  }

  return {
    writesRefused: false,
    open: (body, sender) => ({
      items: itemsOf(body, plan.input.split !== undefined),
      recordOf: (item) => ({
        json: (sender.userAgent ?? sender.country) ? splitRecords.edit(item, (event) => filled(event, sender)) : item,
      }),
    }),
  };
}

function itemsOf(body: Raw, isSplit: boolean): Raw[] {
  if (body === '') throw new Problem(400, 'The body is empty. Send one event, an array of events, or NDJSON.');
  const items = body.startsWith('[')
    ? (elementsOf(body, MAX_EVENTS_PER_REQUEST) ?? (isSplit ? linesOf(body, isArray) : undefined))
    : (objectsOf(body, MAX_EVENTS_PER_REQUEST) ?? linesOf(body, (line) => membersOf(line) !== undefined));
  if (items !== undefined) return items;
  throw new Problem(400, 'The body is not a JSON object, a JSON array or NDJSON. Is it cut short, or not UTF-8?');
}

function isArray(line: Raw): boolean {
  return elementsOf(line, MAX_EVENTS_PER_REQUEST) !== undefined;
}

/** For NDJSON with a broken line, which must cost no other. Undefined if there is no other. */
function linesOf(body: Raw, isWhole: (line: Raw) => boolean): Raw[] | undefined {
  const lines: Raw[] = [];
  for (const [line] of body.matchAll(/[^ \t\r\n][^\r\n]*/g)) {
    if (lines.push(line) > MAX_EVENTS_PER_REQUEST) return lines;
  }
  return lines.some(isWhole) ? lines : undefined;
}
