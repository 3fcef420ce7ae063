// A fixture guards only what it holds. This reads the recorded bytes by the release's layouts, with none of today's code.
import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Level } from 'level';
import { readFixture, stateDirOf } from './fixture';

describe('the fixture of 0.1.0', () => {
  const fixtureDir = join(__dirname, 'fixtures/0.1.0');
  const { story, topics, sql } = readFixture(fixtureDir);
  const partitionsOf = (role) => topics.find(({ spec }) => spec.topic === `golden-${role}`).partitions;
  const checkpoints = partitionsOf('changelog').map(({ records }) => JSON.parse(records.at(-1).value.slice(1)).task);
  const distinct = (items) => [...new Set(items)].sort();
  const mapsOf = (keys) => distinct(keys.flatMap((key) => (key[0] === '\x03' ? key.substr(2, key.charCodeAt(1)) : [])));
  const liveEntries = ({ records }) =>
    [...new Map(records.map(({ key, value }) => [key, value]))].filter(([, it]) => it);
  const MAPS = [
    'campaign-entries',
    'campaign-journals',
    'ids',
    'rows:baskets@2',
    'rows:moments',
    'rows:site',
    'sessions:bursts',
    'sessions:visits',
    'visitors:pages:1',
    'visitors:site:1',
  ];

  test('has timers and every kind of state in the changelog of each task', () => {
    for (const partition of partitionsOf('changelog')) {
      const keys = liveEntries(partition).map(([key]) => key);
      expect(keys.some((key) => key[0] === '\x02')).toBe(true);
      expect(mapsOf(keys)).toEqual(expect.arrayContaining(MAPS));
    }
    const keys = partitionsOf('changelog').flatMap((partition) => liveEntries(partition).map(([key]) => key));
    expect(mapsOf(keys)).toContain('campaign-pages');
    expect(keys.filter((key) => key.startsWith('\x03\x03ids') && key.includes('busy')).length).toBeGreaterThan(1);
  });

  test('has the same entries in LevelDB, in tables and in its log', async () => {
    const copyDir = mkdtempSync(join(tmpdir(), 'windrow-fixture-'));
    try {
      cpSync(join(stateDirOf(fixtureDir), 'golden/worker-0'), copyDir, { recursive: true });
      expect(readdirSync(join(copyDir, 'partition-0')).join()).toMatch(/\.ldb.*\.log|\.log.*\.ldb/);
      for (const [index, partition] of partitionsOf('changelog').entries()) {
        const level = new Level(join(copyDir, `partition-${index}`), {
          keyEncoding: 'buffer',
          valueEncoding: 'buffer',
        });
        const entries = await level.iterator({ gte: Buffer.of(1), lt: Buffer.of(4) }).all();
        await level.close();
        const texts = entries.map((entry) => entry.map((bytes) => bytes.toString('latin1')));
        expect(Object.fromEntries(texts)).toEqual(Object.fromEntries(liveEntries(partition)));
      }
    } finally {
      rmSync(copyDir, { recursive: true });
    }
  });

  test('has one task between the passes of a sweep, and the other a revision ahead and holding rows back', () => {
    const [sweeping, other] = checkpoints;
    expect(sweeping.memory.sweep.pass).toBeGreaterThan(0);
    expect([sweeping.revision, other.revision, other.memory.isHoldingRows]).toEqual([2, 3, true]);
  });

  test('has every kind of shuffle record yet to be consumed', () => {
    const unread = partitionsOf('shuffle').flatMap(({ records }, partition) =>
      records.filter(({ offset }) => offset >= checkpoints[partition].nextOffset),
    );
    const kinds = unread.map(({ value }) => (value[1] === '\x01' ? 'events' : JSON.parse(value.slice(2)).kind));
    expect(distinct(kinds)).toEqual(['drain', 'events', 'forget', 'inputs', 'mark', 'rejects', 'revision']);
  });

  test('has every kind of summary record yet to be written, and rows in every table', () => {
    const [, positions] = /INSERT INTO golden\._partitions VALUES\n(.*?);\n/s.exec(sql);
    const unread = [...positions.matchAll(/^\t\((\d+), (\d+),/gm)].flatMap(([, partition, nextOffset]) =>
      partitionsOf('summary')[partition].records.filter(({ offset }) => offset >= Number(nextOffset)),
    );
    const ops = unread.map(({ value }) => JSON.parse(value).op);
    expect(distinct(ops)).toEqual(['add', 'commit', 'define', 'delete', 'forget', 'reject', 'set']);
    for (const table of [...Object.keys(story.expected.rows), 'rejects']) {
      expect(sql).toMatch(new RegExp(`INSERT INTO golden\\.(${table}|_${table}_[\\d_]+) `));
    }
  });

  test('has the definition, positions with input yet to be routed, and rejects of both kinds', () => {
    const [definitions, positions] = partitionsOf('control').map((it) => new Map(liveEntries(it)));
    expect(JSON.parse(definitions.get('definition'))).toMatchObject({ version: 1, revision: 3 });
    expect(positions.has('events[0] milestones')).toBe(true);
    expect(JSON.parse(positions.get('events[0]')).nextOffset).toBeLessThan(topics[0].partitions[0].endOffset);
    expect(distinct(partitionsOf('rejects')[0].records.map(({ headers }) => headers.reason))).toEqual([
      'invalid',
      'late',
    ]);
  });
});
