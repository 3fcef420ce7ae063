// Every command and flag. A command's code is loaded only when it is called, which keeps all of them quick to start.
import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { FILE_OPTIONS } from './file-options';
import { duration, durations, origin, percent, wholeNumber } from './flag-parsers';
import { packageFile } from './package-files';
import { DATABASE_OPTIONS, KAFKA_OPTIONS, LOG_OPTIONS, REGISTRY_OPTIONS, STATE_OPTIONS } from './settings';

const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };

export const program = new Command('windrow')
  .description('Windowed counters from Kafka to Postgres, exactly once.')
  .version(version)
  .exitOverride()
  .showHelpAfterError('(add --help for usage)');

function command(usage: string, description: string, ...settings: Option[][]): Command {
  const added = program.command(usage).description(description);
  for (const option of [...settings.flat(), ...LOG_OPTIONS]) {
    added.addOption(option.helpGroup(option.helpGroupHeading ?? 'Settings:'));
  }
  return added;
}

const LOOKUP_OPTIONS = [
  new Option('--lookup-mb <size>', "the most that a lookup's topic may take in memory (default: 512)")
    .env('WINDROW_LOOKUP_MB')
    .argParser(wholeNumber(1, 2000)),
];
const EVERYTHING = [KAFKA_OPTIONS, DATABASE_OPTIONS, REGISTRY_OPTIONS, STATE_OPTIONS, LOOKUP_OPTIONS];
const port = wholeNumber(0, 65_535);
const HOST = new Option('--host <address>', 'the address to listen on').default('127.0.0.1');

command('init [sample]', 'write a starter pipeline, guessing its fields from a file of events', FILE_OPTIONS)
  .option('--name <name>', "the pipeline's name", 'analytics')
  .option(
    '--output <file>',
    'where to write it, or - for standard output; a name in .ts or .js gives a module',
    'pipeline.yaml',
  )
  .option('--force', 'overwrite that file')
  .action(async (sample, options) => (await import('./commands/init')).init(sample, options));

command(
  'dev [pipeline]',
  'start local Kafka and Postgres, a worker, the collector and the query service',
  REGISTRY_OPTIONS,
  STATE_OPTIONS,
  LOOKUP_OPTIONS,
)
  .option('--demo', 'serve a small shop, and send it live sample traffic')
  .option('--port <number>', 'of the query service, if it is free', port, 8080)
  .option('--collector-port <number>', 'of the collector, if it is free', port, 8081)
  .option('--data-dir <folder>', 'where Kafka and Postgres keep their data', '.windrow/dev')
  .action(async (file, options) => (await import('./commands/dev')).dev(file, options));

command('run <pipeline>', 'route, aggregate and sink; start more to scale out', ...EVERYTHING)
  .option('--drain', 'exit once all that the input holds now is in Postgres')
  .option('--threads <count>', 'threads to compute on (default: one a core, up to 16)', wholeNumber(1, 256))
  .option('--cache-mb <size>', 'state to keep in memory (default: 256)', wholeNumber(1, 1 << 20))
  .option('--standbys <count>', 'warm copies of each store to keep on other workers (default: 0)', wholeNumber(0, 8))
  .option('--port <number>', 'serve /healthz, /readyz and /metrics, and wait for Kafka and Postgres at start', port)
  .addOption(HOST)
  .option('--skip-lost-input', 'go on when input was deleted before it was read')
  .action(async (file, options) => (await import('./commands/run')).run(file, options));

command('serve <pipeline>', 'answer queries over HTTP, and serve the dashboard', DATABASE_OPTIONS)
  .option('--port <number>', 'the port to listen on', port, 8080)
  .addOption(HOST)
  .option('--allow-anonymous', 'answer other machines even though WINDROW_API_KEYS is not set')
  .option('--site <origin>', 'the site whose pages heatmaps are drawn over', origin)
  .option('--query-timeout-seconds <number>', 'how long a query may run (default: 30)', wholeNumber(1, 100))
  .action(async (file, options) => (await import('./commands/serve')).serve(file, options));

command('collect <pipeline>', 'take events over HTTP, and write them to Kafka', KAFKA_OPTIONS)
  .option('--port <number>', 'the port to listen on', port, 8081)
  .addOption(HOST)
  .option('--topic <name>', 'the topic to write to (default: the first input topic)')
  .option('--allow-anonymous', 'answer other machines even though WINDROW_WRITE_KEYS is not set')
  .option('--geoip <file>', "fill in country from a browser's address, by this .mmdb file")
  .option('--trust-proxy <networks>', 'believe X-Forwarded-For from these, such as 10.0.0.0/8,::1')
  .action(async (file, options) => (await import('./commands/collect')).collect(file, options));

command(
  'send <pipeline> <files...>',
  'write NDJSON, JSON, CSV or access logs (gzipped too, or -) to Kafka',
  FILE_OPTIONS,
  KAFKA_OPTIONS,
)
  .option('--sort', 'send the events of all the files in order of time, so that none is late')
  .option('--topic <name>', 'the topic to write to (default: the first input topic)')
  .option('--partitions <count>', 'if the topic has to be created', wholeNumber(1, 1024), 1)
  .action(async (file, files, options) => (await import('./commands/send')).send(file, files, options));

command(
  'preview <pipeline> <files...>',
  'print the rows that files would give, with no Kafka or Postgres',
  FILE_OPTIONS,
)
  .option('--table <name>', 'only this table')
  .option('--topic <name>', 'the input topic that the files stand for; by default the first')
  .addOption(new Option('--format <format>', 'how to print rows').choices(['table', 'csv', 'ndjson']).default('table'))
  .action(async (file, files, options) => (await import('./commands/preview')).preview(file, files, options));

command('check <pipeline>', 'validate a pipeline file').action(async (file) =>
  (await import('./commands/check')).check(file),
);

command('status <pipeline>', 'show lag, and where every event went', KAFKA_OPTIONS, DATABASE_OPTIONS)
  .option('--json', 'print JSON')
  .option('--watch', 'show it again every two seconds')
  .action(async (file, options) => (await import('./commands/status')).status(file, options));

command('rejects <pipeline>', 'sum up, list or export the events that were refused', KAFKA_OPTIONS, DATABASE_OPTIONS)
  .option('--list [count]', 'list the newest (default: 50)', wholeNumber(1, 10_000))
  .addOption(new Option('--export', 'print the invalid events as NDJSON, from Kafka').conflicts(['list', 'json']))
  .addOption(new Option('--reason <reason>', 'only these').choices(['invalid', 'late']))
  .option('--table <name>', 'only those that this table refused')
  .option('--match <text>', 'only those whose detail contains this')
  .option('--since <duration>', 'only those of the last 30m, 2d...', duration)
  .option('--json', 'print JSON')
  .action(async (file, options) => (await import('./commands/rejects')).rejects(file, options));

command(
  'tune <pipeline> [files...]',
  'compare windows, graces and flush intervals on files, or on recent input',
  FILE_OPTIONS,
  KAFKA_OPTIONS,
  REGISTRY_OPTIONS,
  LOOKUP_OPTIONS,
)
  .option('--table <name>', 'only this table')
  .option('--windows <list>', 'sizes or session gaps to compare, such as 1m,5m (default: a ladder)', durations(1))
  .option('--graces <list>', 'graces to compare (default: a ladder)', durations(0))
  .option('--flushes <list>', 'values of flushEvery to compare (default: a ladder)', durations(1))
  .option(
    '--events <count>',
    "how many of Kafka's newest records to read (default: 100000 times --one-in)",
    wholeNumber(1, 1e12),
  )
  .option('--one-in <count>', 'replay one visitor in so many, to reach further back', wholeNumber(1, 1e6), 1)
  .addOption(
    new Option('--clock <source>', 'replay Kafka by its timestamps, or by event time').choices(['kafka', 'events']),
  )
  .option('--live-flushes <count>', 'over how many flushes to measure writes and delay', wholeNumber(1, 1e9), 1000)
  .option('--max-late <percent>', 'the share of events that may be late', percent, 0.01)
  .addOption(
    new Option('--max-wait <duration>', 'advise no longer window plus grace')
      .argParser(duration)
      .default(600_000, '10m'),
  )
  .option('--json', 'print JSON')
  .action(async (file, files, options) => (await import('./commands/tune')).tune(file, files, options));

command('apply <pipeline>', "change a pipeline's definition, running or not", ...EVERYTHING)
  .option('--dry-run', 'only show what would change')
  .option('--drop', 'also drop from Postgres the tables and columns that the file no longer has')
  .action(async (file, options) => (await import('./commands/apply')).apply(file, options));

command(
  'rebuild <pipeline> <table>',
  'recompute a table, a funnel or campaigns from what Kafka still holds',
  ...EVERYTHING,
).action(async (file, table, options) => (await import('./commands/rebuild')).rebuild(file, table, options));

command('forget <pipeline> <visitor>', "erase one visitor's state and rows", ...EVERYTHING).action(
  async (file, visitor, options) => (await import('./commands/forget')).forget(file, visitor, options),
);

command('reset <pipeline>', "remove a pipeline's internal topics, state and tables", ...EVERYTHING)
  .option('--yes', 'really do it')
  .action(async (file, options) => (await import('./commands/reset')).reset(file, options));
