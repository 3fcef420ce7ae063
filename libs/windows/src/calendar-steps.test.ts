import { stepBounds } from './index';

test.each([
  ['minute', 'Asia/Kathmandu', '2026-01-05T00:00:59', ['01-05T00:00', '01-05T00:01']],
  ['hour', 'Asia/Kathmandu', '2026-01-05T00:14', ['01-04T23:15', '01-05T00:15']],
  // The clocks go back: one o'clock comes twice, and the day has 25 hours.
  ['hour', 'America/New_York', '2026-11-01T05:30', ['11-01T05:00', '11-01T06:00', '11-01T07:00']],
  ['day', 'America/New_York', '2026-11-01T06:30', ['11-01T04:00', '11-02T05:00']],
  // They go forward by half an hour.
  ['hour', 'Australia/Lord_Howe', '2026-10-03T15:45', ['10-03T15:30', '10-03T16:00', '10-03T17:00']],
  // They skip midnight, and then a whole day.
  ['day', 'America/Santiago', '2026-09-06T04:00', ['09-06T04:00', '09-07T03:00']],
  ['day', 'Pacific/Apia', '2011-12-29T12:00', ['12-29T10:00', '12-30T10:00', '12-31T10:00']],
  ['week', 'Europe/Paris', '2026-03-29T21:59', ['03-22T23:00', '03-29T22:00']],
  ['month', 'Asia/Shanghai', '2026-01-31T15:00', ['12-31T16:00', '01-31T16:00', '02-28T16:00']],
  ['quarter', 'Europe/Berlin', '2026-03-31T21:59', ['12-31T23:00', '03-31T22:00', '06-30T22:00']],
])('steps of a %s in %s from %s', (step, zone, from, expected) => {
  const bounds = stepBounds(step, zone, Date.parse(`${from}Z`));
  expect(expected.map(() => new Date(bounds.next().value).toISOString().slice(5, 16))).toEqual(expected);
});
