import fc from 'fast-check';
import { missingSpans, spanMsOf } from './time-partitions';

const HOUR = 3_600_000;
const NOW = Date.UTC(2026, 0, 5);

test('whatever retain changes to, each time is in exactly one span', () => {
  const write = fc.record({
    retainMs: fc.constantFrom(1, 30 * HOUR, 100 * HOUR, 900 * HOUR, undefined),
    timesMs: fc.array(fc.integer({ min: NOW - 2000 * HOUR, max: NOW + HOUR })),
  });
  fc.assert(
    fc.property(fc.array(write), (writes) => {
      const spans = [];
      for (const table of writes) spans.push(...missingSpans(spans, table.timesMs, spanMsOf(table), NOW));
      spans.sort((a, b) => a.fromMs - b.fromMs);
      expect(spans.filter((span, index) => index > 0 && span.fromMs < spans[index - 1].untilMs)).toEqual([]);
      for (const timeMs of writes.flatMap(({ timesMs }) => timesMs))
        expect(spans.some(({ fromMs, untilMs }) => fromMs <= timeMs && timeMs < untilMs)).toBe(true);
    }),
    { seed: 1 },
  );
});

test('events from every day since 2000 make only some hundreds of partitions', () => {
  const timesMs = Array.from({ length: 9500 }, (_, day) => NOW - day * 24 * HOUR);
  expect(missingSpans([], timesMs, HOUR, NOW).length).toBeLessThan(400);
});
