// Needs Postgres only.
import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { missingKafkaTools } from '@windrow/infra';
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

testNeeding('java', missingKafkaTools() === undefined)(
  'a file that changed between two runs is applied at the start',
  async () => {
    const table = { groupBy: [], window: { tumbling: '1h' }, columns: { events: { count: 'events' } } };
    const site = newSite({ partitions: 1, tables: { hours: table } });
    chmodSync(site.directory, 0o755); // Under root, Postgres runs as another user.
    const runOnce = async () => {
      const dev = site.start('dev', ['--port', '0', '--collector-port', '0']);
      await eventually(() => expect(dev.stdout).toContain('Ctrl-C'));
      const { tables } = await (await fetch(`${/Query service +(http\S+)/.exec(dev.stdout)[1]}/v1/tables`)).json();
      const { stdout } = await dev.stop();
      return [/has changed since it last ran/.test(stdout), ...tables.map(({ name }) => name)];
    };
    expect(await runOnce()).toEqual([false, 'hours']);
    site.define({ partitions: 1, tables: { hours: table, more: table } });
    expect(await runOnce()).toEqual([true, 'hours', 'more']);
  },
  120_000,
);
