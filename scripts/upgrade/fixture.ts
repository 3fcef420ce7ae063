// A fixture is a pipeline as a release left it in mid-run. It is a folder named by the release's version:
//
//   commit          the release's commit
//   story.json.gz   the events and definitions, how many rounds had been sent, and the right results
//   topics.json.gz  every topic's settings, records and offsets
//   postgres.sql.gz the schema, as pg_dump writes it
//   state/          the state directory
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Results, Round } from './story';
import type { RecordedTopic } from './topic-copies';

export interface Story {
  readonly rounds: readonly Round[];
  readonly sentRounds: number;
  /** When the release was stopped, by its own clock. */
  readonly stoppedAtMs: number;
  /** It had been asked to forget these. `expected` still has them. */
  readonly forgotten: readonly string[];
  readonly expected: Results;
}

export interface Fixture {
  readonly commit: string;
  readonly story: Story;
  readonly topics: readonly RecordedTopic[];
  readonly sql: string;
}

export function stateDirOf(fixtureDir: string): string {
  return join(fixtureDir, 'state');
}

/** Oldest first. */
export function recordedVersions(fixturesDir: string): string[] {
  const names = readdirSync(fixturesDir).filter((name) => !name.startsWith('.'));
  return names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

export function writeFixture(directory: string, { commit, story, topics, sql }: Fixture): void {
  const write = (name: string, text: string): void => writeFileSync(join(directory, name), gzipSync(text));
  writeFileSync(join(directory, 'commit'), `${commit}\n`);
  write('story.json.gz', JSON.stringify(story));
  write('topics.json.gz', JSON.stringify(topics));
  write('postgres.sql.gz', sql);
}

export function readFixture(directory: string): Fixture {
  const read = (name: string): string => gunzipSync(readFileSync(join(directory, name))).toString();
  return {
    commit: readFileSync(join(directory, 'commit'), 'utf8').trim(),
    story: JSON.parse(read('story.json.gz')) as Story,
    topics: JSON.parse(read('topics.json.gz')) as RecordedTopic[],
    sql: read('postgres.sql.gz'),
  };
}
