import { setImmediate } from 'node:timers/promises';
import { ManualClock } from '@windrow/testing';
import { TokenCache } from './token-cache';

function setUp(lifeMs) {
  const clock = new ManualClock(0);
  const logger = { warn: jest.fn() };
  const source = jest.fn(async (nowMs) => ({ value: `from ${nowMs}`, expiresAtMs: lifeMs && nowMs + lifeMs }));
  const cache = new TokenCache(source, clock, logger);
  const at = (timeMs) => (clock.moveTo(timeMs), cache.get());
  return { clock, logger, source, cache, at };
}

test('connections share a token until half of its life has gone', async () => {
  const { at, source } = setUp(60_000);
  expect(await Promise.all([at(0), at(0)])).toEqual(['from 0', 'from 0']);
  expect([await at(29_999), await at(30_000), await at(59_999)]).toEqual(['from 0', 'from 30000', 'from 30000']);
  expect(source).toHaveBeenCalledTimes(2);
});

test('a token of unknown life is renewed for each login, but once a second at most', async () => {
  const { at } = setUp(undefined);
  expect([await at(0), await at(999), await at(1000)]).toEqual(['from 0', 'from 0', 'from 1000']);
});

test('while the source fails, the last token serves until it expires, with one warning', async () => {
  const { at, source, logger } = setUp(60_000);
  await at(0);
  source.mockRejectedValue(new Error('Down.'));
  expect([await at(40_000), await at(40_500), await at(59_999)]).toEqual(Array(3).fill('from 0'));
  expect(source).toHaveBeenCalledTimes(3);
  expect(logger.warn.mock.calls).toEqual([['Down. The last token is used for as long as it lasts.']]);
  await expect(at(60_000)).rejects.toThrow('Down.');
  source.mockResolvedValue({ value: 'new' });
  expect(await at(61_000)).toBe('new');
});

test('a source that hangs holds up a login for a second, and is asked again after its timeout', async () => {
  const { at, source, clock } = setUp(60_000);
  await at(0);
  source.mockReturnValueOnce(new Promise(() => undefined));
  const login = at(30_000);
  clock.moveTo(31_000);
  expect(await login).toBe('from 0');
  clock.moveTo(45_000);
  await setImmediate();
  expect(await at(46_000)).toBe('from 46000');
});

test('a refused token is replaced, and a late refusal leaves its successor alone', async () => {
  const { at, cache } = setUp(60_000);
  cache.discard(await at(0));
  expect(await at(1000)).toBe('from 1000');
  cache.discard('from 0');
  expect(await at(2000)).toBe('from 1000');
});
