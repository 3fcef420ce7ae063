import type { FileConventions } from '@windrow/files';
import { connectKafka } from '@windrow/log';
import { refuseTopicLookups, SteppedLookups } from '@windrow/lookups';
import { loadPipeline } from '@windrow/pipeline';
import type { FrameDecoder, Plan } from '@windrow/plan';
import { createLogger, OperatorError, systemClock, UsageError } from '@windrow/runtime';
import {
  advise,
  candidatesOf,
  measure,
  projectStorage,
  type Sample,
  sampleOfFiles,
  sampleOfKafka,
} from '@windrow/tuning';
import { countOf } from '../count-text';
import { eventsOfFiles, expectFiles, inTimeZone } from '../event-files';
import { print } from '../print';
import { ProgressLine } from '../progress-line';
import {
  type KafkaFlags,
  kafkaSettings,
  type LogFlags,
  lookupBytes,
  type LookupFlags,
  type RegistryFlags,
  registryUrl,
} from '../settings';
import { tuningLines } from '../tuning-text';
import { warn } from '../warn';

const DEFAULT_EVENTS = 100_000;

/** Durations are in milliseconds. */
interface TuneFlags extends FileConventions, KafkaFlags, RegistryFlags, LookupFlags, LogFlags {
  readonly table?: string;
  readonly windows?: readonly number[];
  readonly graces?: readonly number[];
  readonly flushes?: readonly number[];
  readonly events?: number;
  readonly oneIn: number;
  readonly clock?: Sample['clock'];
  readonly liveFlushes: number;
  /** In percent. */
  readonly maxLate: number;
  readonly maxWait: number;
  readonly json?: boolean;
}

export async function tune(file: string, files: readonly string[], flags: TuneFlags): Promise<void> {
  const plan = inTimeZone(await loadPipeline(file), flags);
  const { table, windows: sizesMs, graces: gracesMs, flushes: flushesMs, liveFlushes, oneIn: oneVisitorIn } = flags;
  const candidates = candidatesOf(plan, { table, sizesMs, gracesMs, flushesMs });
  warn(candidates.warnings);

  const line = new ProgressLine();
  // The reader of files shows its own progress.
  const onProgress = (events: number): void => {
    if (files.length === 0 && events % 1000 === 0) line.show(`Replaying: ${countOf(events, 'event')}`);
  };
  const measured = await withSample(plan, files, flags, async (sample) => {
    const found = await measure(plan, candidates, sample, { liveFlushes, oneVisitorIn, onProgress });
    const storage = projectStorage(plan, found, oneVisitorIn);
    return { ...found, sample: { ...found.sample, clock: sample.clock, oneVisitorIn }, storage };
  }).finally(() => line.clear());
  if (measured.sample.events === 0) {
    throw new OperatorError(
      `There are no events to tune on in ${(files.length > 0 ? files : plan.input.topics).join(', ')}.`,
    );
  }

  const advice = advise(plan, measured, { lateShare: flags.maxLate / 100, maxWaitMs: flags.maxWait });
  await print(flags.json ? [JSON.stringify({ ...measured, advice }, null, 2)] : tuningLines(plan, measured, advice));
}

async function withSample<T>(
  plan: Plan,
  files: readonly string[],
  flags: TuneFlags,
  use: (sample: Sample) => Promise<T>,
): Promise<T> {
  if (files.length > 0) {
    if (flags.events !== undefined || flags.clock === 'kafka') {
      throw new UsageError(
        '--events and --clock are for reading from Kafka. Files are read whole, by their own times.',
      );
    }
    refuseTopicLookups(plan, 'tune on files');
    await expectFiles(files, flags);
    return use(sampleOfFiles(plan, eventsOfFiles(plan, files, flags)));
  }
  const openFrames = await frameDecoders(registryUrl(flags));
  const kafka = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  try {
    const sample = await sampleOfKafka(plan, kafka, {
      records: flags.events ?? DEFAULT_EVENTS * flags.oneIn,
      clock: flags.clock,
      openFrames: openFrames && (() => openFrames(plan)),
      nowMs: Date.now(),
    });
    const lookups = new SteppedLookups(plan, {
      log: kafka,
      clock: systemClock,
      maxBytes: lookupBytes(flags),
      openFrames: openFrames && (async (read) => openFrames(read)),
      onWarning: (message) => warn([message]),
    });
    await lookups.catchUp();
    return await use({ ...sample, lookups: lookups.shared });
  } finally {
    await kafka.close();
  }
}

/** The registry's client is slow to load, so only those who have a registry load it. */
async function frameDecoders(url: string | undefined): Promise<((plan: Plan) => FrameDecoder) | undefined> {
  if (url === undefined) return undefined;
  const { RegistryClient, RegistryDecoder, SchemaCache } = await import('@windrow/registry');
  const schemas = new SchemaCache(new RegistryClient(url), systemClock);
  return (plan) => new RegistryDecoder(schemas, plan);
}
