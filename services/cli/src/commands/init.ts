import { existsSync, realpathSync } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isModulePath } from '@windrow/code';
import { type FileConventions, nameOfFile, SNOWPLOW_COLUMNS } from '@windrow/files';
import { checkPipelineName, parsePipeline } from '@windrow/pipeline';
import { OperatorError, UsageError } from '@windrow/runtime';
import { countOf } from '../count-text';
import { expectFiles, readThrough } from '../event-files';
import { guessStarter } from '../init/guess-starter';
import { readSample } from '../init/sample';
import { starterModule } from '../init/starter-module';
import { type Starter, starterText, USUAL_STARTER } from '../init/starter';
import { packageFile } from '../package-files';
import { printBytes } from '../print';
import { printable } from '../text-table';

interface InitFlags extends FileConventions {
  readonly name: string;
  readonly output: string;
  readonly force?: boolean;
}

export async function init(sample: string | undefined, flags: InitFlags): Promise<void> {
  const { name, output, force } = flags;
  const nameProblem = checkPipelineName(name);
  if (nameProblem !== undefined) throw new UsageError(`--name: ${nameProblem}`);
  const starter = sample === undefined ? USUAL_STARTER : await starterFor(sample, flags);
  const text = starterText(name, starter, schemaLocation(dirname(resolve(output))));
  if (output === '-') return printBytes(text);

  await writeFile(output, isModulePath(output) ? starterModule(text, output) : text, {
    flag: force ? 'w' : 'wx',
  }).catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'EEXIST') throw new UsageError(`${output} exists. Choose another --output, or add --force.`);
    throw new UsageError(`Cannot write ${output}: ${code === 'ENOENT' ? 'there is no such folder' : code}.`);
  });
  const canPreview = sample !== undefined && (await isReadable(sample, text, flags));
  console.error(nextSteps(canPreview ? sample : undefined, flags).join('\n'));
}

async function starterFor(file: string, flags: InitFlags): Promise<Starter> {
  if (/\.ya?ml$/i.test(file) || isModulePath(file)) {
    throw new UsageError(`The argument is a sample of events. To name the pipeline file, use --output ${file}.`);
  }
  await expectFiles([file], flags);
  if ([file, flags.output].every(existsSync) && realpathSync(file) === realpathSync(flags.output)) {
    throw new UsageError(`${file} is the sample. Choose another --output.`);
  }
  const sample = await readSample(file, flags);
  if (sample.events === 0) throw new OperatorError(`${nameOfFile(file)} holds no events.`);
  const starter = guessStarter(sample, flags);
  const { visitor = 'none', time = 'none', id = 'none', shape } = starter;
  const events = countOf(sample.events, shape === undefined ? 'event' : `${shape} event`);
  console.error(`Guessed from ${events}: visitor ${visitor}, time ${time}, id ${id}.`);
  if (starter.isVisitorInDoubt) console.error('No key is named like a visitor, so check that guess first.');
  return starter;
}

/** Whether `preview` would get through the whole file. A pipe has been used up. */
async function isReadable(file: string, pipeline: string, flags: InitFlags): Promise<boolean> {
  if (file === '-' || !(await stat(file)).isFile()) return false;
  try {
    await readThrough(parsePipeline(pipeline, flags.output), [file], flags);
    return true;
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    console.error(printable(`Before preview or send can read the sample, settle this. ${error.message}`));
    return false;
  }
}

/** Relative where the package is installed in the file's project, so that it holds on other machines too. */
function schemaLocation(folder: string): string {
  const schema = packageFile('dist/pipeline.schema.json');
  const path = relative(folder, schema).split(sep).join('/');
  return /^((\.\.\/)*node_modules\/windrow\/)?dist\//.test(path) ? path : pathToFileURL(schema).href;
}

/** The time zone is not among the flags, since the pipeline has it. */
function nextSteps(sample: string | undefined, { output, columns, encoding, decimal, dateOrder }: InitFlags): string[] {
  const names = columns === SNOWPLOW_COLUMNS ? 'snowplow' : columns?.join(',');
  const conventions = Object.entries({ columns: names, encoding, decimal, 'date-order': dateOrder });
  const flags = conventions.flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}`, value]));
  const pipeline = notAFlag(output);
  const commands = [
    ['check', pipeline],
    ...(sample === undefined ? [] : [['preview', pipeline, notAFlag(sample), ...flags]]),
    ['dev', pipeline],
  ];
  // Whoever came by npx may have no `windrow` on the PATH.
  const program = process.env.npm_command === 'exec' ? 'npx windrow' : 'windrow';
  return [`Wrote ${output}. Next:`, ...commands.map((words) => `  ${program} ${words.map(shellWord).join(' ')}`)];
}

function notAFlag(path: string): string {
  return path.startsWith('-') ? `./${path}` : path;
}

function shellWord(text: string): string {
  return /^[\w.,/:=+-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
