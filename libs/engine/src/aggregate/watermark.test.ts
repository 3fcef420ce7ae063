import { SeededRandom } from '@windrow/runtime';
import { Watermark } from './watermark';

const IDLE_AFTER_MS = 1600;
const sourceOf = (partition: number) => ({ topic: 'clicks', partition });

/** The rules, worked out from all inputs at every mark. */
class PlainWatermark {
  timeMs = 0;
  readonly inputs = Array.from({ length: 5 }, () => ({ isGone: true, idle: false, streamTimeMs: 0, standingMs: 0 }));
  private readonly samples = [];

  advance({ source, idle, streamTimeMs, seenAtMs }) {
    const { inputs, samples } = this;
    const input = Object.assign(inputs[source.partition], { isGone: false, idle, streamTimeMs });
    if (!(seenAtMs < samples.at(-1)?.atMs + IDLE_AFTER_MS / 16))
      samples.push({ atMs: seenAtMs, timesMs: inputs.map((it) => it.streamTimeMs) });
    const current = inputs.filter(({ isGone }) => !isGone);
    const past = samples.findLast(({ atMs }) => atMs <= seenAtMs - IDLE_AFTER_MS);
    const stoodMs = current.filter((it) => !it.idle).map((it) => past?.timesMs[inputs.indexOf(it)] ?? 0);
    const othersMs = stoodMs.length > 0 ? Math.min(...stoodMs) : Math.max(...current.map((it) => it.streamTimeMs));
    input.standingMs = idle ? Math.max(input.standingMs, othersMs) : streamTimeMs;
    this.timeMs = Math.max(this.timeMs, Math.min(...current.map((it) => it.standingMs)));
  }
}

test.each([1, 2, 3, 4, 5, 6, 7, 8])('what the watermark keeps between marks never goes stale (seed %i)', (seed) => {
  const random = new SeededRandom(seed);
  const watermark = new Watermark({ topics: ['clicks'], idleAfterMs: IDLE_AFTER_MS } as never);
  const plain = new PlainWatermark();
  const [actual, expected] = [[], []];
  for (let nowMs = 10_000; nowMs < 100_000; nowMs += random.below(60)) {
    if (random.chance(0.02)) {
      const length = 1 + random.below(5);
      watermark.expectOnly(Array.from({ length }, (_, partition) => sourceOf(partition)));
      plain.inputs.forEach((input, partition) => (input.isGone = partition >= length));
    }
    const source = sourceOf(random.below(5));
    const last = plain.inputs[source.partition];
    const idle = random.chance(last.idle ? 0.95 : 0.1);
    const streamTimeMs = random.chance(idle ? 0.05 : 0.8) ? nowMs : last.streamTimeMs;
    const mark = { source, idle, streamTimeMs, seenAtMs: nowMs - random.below(200) };
    watermark.advance({ ...mark, fromOffset: null, nextOffset: null, freshAtMs: 0, lagOffsets: 0 } as never);
    plain.advance(mark);
    actual.push(watermark.timeMs);
    expected.push(plain.timeMs);
  }
  expect(actual).toEqual(expected);
  expect(new Set(expected).size).toBeGreaterThan(20);
});
