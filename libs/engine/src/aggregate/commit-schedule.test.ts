import { roundEndMs } from './commit-schedule';
import { Watermark } from './watermark';

const ROUND_MS = 1_000_000;
const marked = { nextOffset: 5, freshAtMs: ROUND_MS };
const awaited = { nextOffset: 5, freshAtMs: ROUND_MS - 1 };
const quiet = { nextOffset: 0, freshAtMs: ROUND_MS - 10_000 };
const inRound = { nowMs: ROUND_MS + 100, afterMs: ROUND_MS - 4000 };

/** Each input has sent one mark. */
function after(marks) {
  const watermark = new Watermark({ topics: ['clicks'], idleAfterMs: 60_000 } as never);
  for (const [partition, mark] of marks.entries())
    watermark.advance({ source: { topic: 'clicks', partition }, fromOffset: null, idle: false, ...mark });
  return watermark;
}

test.each([
  ['at once when it has every mark', [marked, marked], 0],
  ['after a moment when only quiet partitions are missing', [marked, quiet], 500],
  ['without a mark that does not come', [marked, quiet, awaited], 2500],
])('a round is flushed %s', (_, inputs, afterMs) => {
  expect(roundEndMs(after(inputs), 5000, inRound)).toBe(ROUND_MS + afterMs);
});

test('a round is flushed only once, even if a fast clock has sent marks of the next', () => {
  const flushed = { nowMs: ROUND_MS + 900, afterMs: ROUND_MS + 800 };
  expect(roundEndMs(after([marked]), 5000, flushed)).toBe(ROUND_MS + 7500);
  expect(roundEndMs(after([{ ...marked, freshAtMs: ROUND_MS + 60_000 }]), 5000, flushed)).toBe(ROUND_MS + 5000);
});

test('after a lull, the first mark of a round still waits for the others', () => {
  expect(roundEndMs(after([marked, awaited]), 5000, { ...inRound, afterMs: ROUND_MS - 20_000 })).toBe(ROUND_MS + 2500);
});

test('the wait for marks ends within a short round', () => {
  expect(roundEndMs(after([awaited]), 1000, inRound)).toBe(ROUND_MS + 500);
});
