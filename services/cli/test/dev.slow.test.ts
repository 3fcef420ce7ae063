// Needs Postgres only.
import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { runCode } from './producer-examples';
import { testNeeding } from './programs';
import { eventually, sites } from './site';

const newSite = sites();

testNeeding('curl')(
  'without Java, the event of the first line that dev prints is in the rows of the second',
  async () => {
    const site = newSite({
      flushEvery: '200ms',
      partitions: 1,
      input: { visitor: 'who' },
      fields: { who: { type: 'text', from: "user's.id" } },
      tables: { people: { groupBy: ['who'], window: { tumbling: '1h' }, columns: { events: { count: 'events' } } } },
    });
    chmodSync(join(site.directory, site.file('java', '#!/bin/sh\nexit 1\n')), 0o755);
    const PATH = site.directory + delimiter + process.env.PATH;
    const dev = site.start('dev', ['--port', '0', '--collector-port', '0'], { PATH });
    await eventually(() => expect(dev.stdout).toMatch(/Collector +http[^]*Kafka +in memory[^]*Ctrl-C/));

    const [send, read] = dev.stdout
      .match(/curl .*/g)
      .map((code) => () => runCode(site, { language: 'sh', code }).then(JSON.parse));
    expect(await send()).toEqual({ accepted: 1, rejected: [] });
    await eventually(async () => expect((await read()).rows).toMatchObject([{ who: 'me', events: 1 }]));
    expect((await dev.stop()).code).toBe(0);
  },
);
