import type { JsonRow } from '@windrow/aggregates';
import { csvLine, type FileConventions } from '@windrow/files';
import { PipelineDriver, previewTables } from '@windrow/in-memory';
import { refuseTopicLookups } from '@windrow/lookups';
import { loadPipeline, recordKeysOf, warningsOf, withoutLateness, withoutOutputs } from '@windrow/pipeline';
import type { Plan, View } from '@windrow/plan';
import { suggest } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { LevelStore } from '@windrow/state';
import { internalTopicName } from '@windrow/topics';
import { countOf } from '../count-text';
import { chunksOfFiles, expectFiles, fromTopic, inTimeZone } from '../event-files';
import { print } from '../print';
import { withScratchDirectory } from '../scratch-directory';
import { describeEvents } from '../status-text';
import { textTable } from '../text-table';
import { warn } from '../warn';

interface PreviewFlags extends FileConventions {
  readonly table?: string;
  readonly topic?: string;
  readonly format: 'table' | 'csv' | 'ndjson';
}

export async function preview(file: string, files: readonly string[], flags: PreviewFlags): Promise<void> {
  const plan = withoutOutputs(fromTopic(inTimeZone(await loadPipeline(file), flags), flags));
  refuseTopicLookups(plan, 'preview');
  const tables = chosenTables(plan, flags);
  await expectFiles(files, flags);

  const driver = await withScratchDirectory(async (directory) => {
    const opened = await PipelineDriver.open(withoutLateness({ ...plan, partitions: 1 }), {
      nowMs: Date.now(),
      openStore: (partition) => LevelStore.open(directory, partition),
    });
    try {
      const log = opened.cluster.connect();
      const rejects = { topic: internalTopicName(plan.name, 'rejects'), partition: 0 };
      for await (const chunk of chunksOfFiles(plan, files, { ...flags, onlyKeys: topKeysOf(plan) })) {
        const before = await log.offsets(rejects);
        await opened.send(chunk.events);
        await opened.trim();
        // Decoding every event a second time, only to name faults by their line, would take a quarter of the time.
        if (!chunk.isUnremarkable || (await log.offsets(rejects)).endOffset > before.endOffset) chunk.check();
      }
      await opened.drain();
      return opened;
    } finally {
      await opened.close();
    }
  });
  for (const table of tables) {
    const rows = table.rows((name) => driver.rows(name));
    await print(linesOf(table, rows, flags.format, tables.length > 1));
  }
  const { events, warnings } = await driver.status();
  console.error(describeEvents(events));
  warn([...warningsOf(plan), ...warnings.map(({ message }) => message)]);
}

/** Undefined if the pipeline may read any key. */
function topKeysOf(plan: Plan): string[] | undefined {
  const paths = recordKeysOf(plan);
  return paths.some(({ length }) => length === 0) ? undefined : paths.map(([key]) => key);
}

function chosenTables(plan: Plan, { table, format }: PreviewFlags): View[] {
  const tables = previewTables(plan);
  const chosen = tables.filter(({ name, isMain }) => (table === undefined ? isMain : name === table));
  const names = tables.map(({ name }) => name);
  if (table !== undefined && !names.includes(table)) {
    throw new UsageError(`There is no table ${table}. ${suggest(table, names)}`);
  }
  if (format === 'csv' && chosen.length > 1) {
    throw new UsageError(`A CSV file holds one table. Add --table with one of: ${names.join(', ')}.`);
  }
  return chosen;
}

function* linesOf(table: View, rows: JsonRow[], format: PreviewFlags['format'], isNamed: boolean): Iterable<string> {
  const titles = table.shown.map(({ name }) => name);
  switch (format) {
    case 'ndjson':
      for (const row of rows) yield JSON.stringify(isNamed ? { _table: table.name, ...row } : row);
      return;
    case 'csv': {
      const isText = table.shown.map(({ type }) => type === 'text');
      yield csvLine(
        titles,
        titles.map(() => true),
      );
      for (const row of rows) yield csvLine(Object.values(row), isText);
      return;
    }
    case 'table':
      yield `${table.name}: ${countOf(rows.length, 'row')}`;
      yield* textTable(
        titles,
        rows.map((row) => Object.values(row)),
      );
      yield '';
  }
}
