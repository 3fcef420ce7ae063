import { existsSync } from 'node:fs';
import { withScratchDirectory } from './scratch-directory';
import { sortEvents } from './sort-events';

test('events come out in order of time, equal times as they came, and leave nothing behind', async () => {
  const events = Array.from({ length: 3000 }, (_, index) => ({
    json: Buffer.from(`${index}`.padEnd(500)),
    ...(index % 100 > 0 && { visitor: Buffer.from(`v${index % 7}`), timeMs: 1e12 + ((index * 7919) % 300) }),
  }));
  async function* chunks() {
    yield* [events.slice(0, 1000), events.slice(1000)];
  }
  const sorted = [];
  const used = await withScratchDirectory(async (directory) => {
    for await (const chunk of sortEvents(chunks(), directory)) sorted.push(chunk);
    return directory;
  });
  const plain = ({ json, visitor, timeMs }) => `${json} ${visitor} ${timeMs}`;
  expect(sorted.flat().map(plain)).toEqual(events.toSorted((a, b) => (a.timeMs ?? 0) - (b.timeMs ?? 0)).map(plain));
  expect([sorted.length, existsSync(used)]).toEqual([2, false]);
});
