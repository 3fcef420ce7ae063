import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createOnce } from './cache';

let parent;
beforeEach(() => (parent = mkdtempSync(join(tmpdir(), 'windrow-cache-'))));
afterEach(() => rmSync(parent, { recursive: true }));

const writing = (name) => (directory) => writeFile(join(directory, name), '');
const contents = () => readdirSync(parent, { recursive: true });

test('a failed attempt leaves nothing, and only the first success counts', async () => {
  const failing = (directory) => writing('half')(directory).then(() => Promise.reject(new Error('Connection reset')));
  await expect(createOnce(join(parent, 'jars'), failing)).rejects.toThrow('Connection reset');
  expect(contents()).toEqual([]);

  await createOnce(join(parent, 'jars'), writing('first'));
  await createOnce(join(parent, 'jars'), writing('second'));
  expect(contents()).toEqual(['jars', 'jars/first']);
});

test('an attempt that another overtakes succeeds with the files of the other', async () => {
  await createOnce(join(parent, 'jars'), async (directory) => {
    await writing('slow')(directory);
    await createOnce(join(parent, 'jars'), writing('quick'));
  });
  expect(contents()).toEqual(['jars', 'jars/quick']);
});
