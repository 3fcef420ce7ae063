// Needs no server.
import { createHash } from 'node:crypto';
import { eventsOf, WORKLOADS } from './workloads';

// Published figures can be compared only while the events stay the same.
test.each([
  ['dense', '8897f9f2c8ce1633'],
  ['sparse', 'ca58dd0d4f0e067a'],
])('the events of %s never change', (name, digest) => {
  const workload = WORKLOADS.find((workload) => workload.name === name);
  const hash = createHash('sha256');
  for (const json of eventsOf({ ...workload, events: 20_000 })) hash.update(`${json}\n`);
  expect(hash.digest('hex').slice(0, 16)).toBe(digest);
});
