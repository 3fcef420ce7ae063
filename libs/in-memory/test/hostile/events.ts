// Events at and around every limit, as the bytes that a producer would send.
const MIB = 1 << 20;
const DAY_MS = 86_400_000;
const SIZES = [23, 500, 501, 2400, 2501, 16_384, 65_536, 131_000, 262_144, 500_000, 999_000, 1_040_000, MIB - 400];
const INTEGERS = ['9223372036854775807', '-9223372036854775808', '9007199254740993', '-1', '0'];
const DECIMALS = [`${'9'.repeat(24)}.9999999`, `-${'9'.repeat(24)}.999999`, '0.0000005', '1e-400', '19.99'];

/** Every table and the campaigns take it. With no time of its own, it is never late. */
export const ORDINARY = {
  uuid: 'ordinary',
  event: 'exposure',
  experiment_id: 'hero',
  variation: 'A',
  ...{ a: '/cart?step=2', b: 'b', c: 'c', n: 1, d: 2.5, flag: true, m: { k: 'v' } },
};

/** `maxBytes` bounds each event's one long value. Few visitors and times, so that events meet in rows and sessions. */
export function hostileEvents(random, count, nowMs, maxBytes) {
  const sizes = SIZES.filter((bytes) => bytes <= maxBytes);
  const longVisitor = textOf(random, random.pick(sizes));
  return Array.from({ length: count }, () => {
    if (random.chance(0.05)) return garbage(random, maxBytes);
    const event = {
      ...ORDINARY,
      uuid: random.pick(['ann', 'ann', 'ann', 'bob']),
      id: random.hex(1).slice(0, 2),
      event: random.pick(['exposure', 'exposure', 'purchase', 'odd']),
      experiment_id: random.pick(['hero', 'footer']),
      timestamp: randomTime(random, nowMs),
      n: random.pick(INTEGERS),
      d: random.pick(DECIMALS),
      revenue: random.pick(DECIMALS),
    };
    if (random.chance(0.2)) Reflect.deleteProperty(event, random.pick(['a', 'b', 'n', 'm']));
    const key = random.pick(['a', 'a', 'b', 'b', 'c', 'c', 'm', 'm', 'uuid', 'id', 'variation', 'goal_id', 'unread']);
    const bytes = random.pick(sizes);
    event[key] = key === 'uuid' ? longVisitor : key === 'm' ? mapOf(random, bytes) : textOf(random, bytes);
    return Buffer.from(JSON.stringify(event));
  });
}

/** It takes up to `bytes` as JSON. */
function textOf(random, bytes) {
  // Of these, lz4 makes more than it was given.
  if (random.chance(0.4)) {
    const words = Uint32Array.from({ length: Math.ceil(bytes / 5) }, () => random.below(2 ** 32));
    return Buffer.from(words.buffer).toString('base64').slice(0, bytes);
  }
  const unit = random.pick(['x', '\x01', '"', '\\', '😀', '\u2028', '/?k=%01%02&']);
  return unit.repeat(Math.floor(bytes / (Buffer.byteLength(JSON.stringify(unit)) - 2)));
}

function mapOf(random, bytes) {
  if (random.chance(0.3)) return { text: textOf(random, bytes) };
  // A member that is no string is kept as its JSON, and so is escaped twice.
  if (random.chance(0.6)) return { nested: [textOf(random, bytes)] };
  return Object.fromEntries(Array.from({ length: Math.ceil(bytes / 16) }, (_, index) => [index, 1]));
}

function randomTime(random, nowMs) {
  if (random.chance(0.85)) return nowMs - random.below(12) * 31 * 60_000 - random.pick([0, 0, 15 * 60_000]);
  return random.pick([Date.UTC(2000, 0, 1), nowMs + 3649 * DAY_MS, nowMs - 3000 * DAY_MS, 8.64e15, -1, 1e300]);
}

function garbage(random, maxBytes) {
  const bytes = random.pick([0, 100, maxBytes, maxBytes * 1.5]);
  const start = random.pick(['', '\0\0\0\0\x07', '{"uuid":"\\u0000', '{"uuid":"a","a":"\\ud800', '['.repeat(100)]);
  return Buffer.from(`${start}${textOf(random, Math.floor(bytes))}"}`);
}
