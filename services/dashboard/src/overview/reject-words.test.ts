import { rejectWords } from './reject-words';

test.each([
  ['4 minutes 23 seconds', '2026-01-05T12:10:00.000Z', '4 minutes 23 seconds too late, after those of 07:10:00.'],
  ['1958689717 ms', '2026-01-28T04:05:49.717Z', '23 days too late, after those of 2026-01-27 23:05:49.'],
])('an event that is late by %s', (lateBy, streamTime, words) => {
  const detail = `The event is late by ${lateBy}: its time is 2026-01-05T12:00:00.000Z, and stream time was ${streamTime}.`;
  expect(rejectWords(detail, 'America/New_York')).toBe(`An event of 2026-01-05 07:00:00 came ${words}`);
});
