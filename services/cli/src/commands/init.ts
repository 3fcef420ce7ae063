import { existsSync, realpathSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type FileConventions, nameOfFile } from '@windrow/files';
import { checkPipelineName } from '@windrow/pipeline';
import { OperatorError, UsageError } from '@windrow/runtime';
import { countOf } from '../count-text';
import { expectFiles } from '../event-files';
import { guessStarter } from '../init/guess-starter';
import { readSample } from '../init/sample';
import { type Starter, starterText, USUAL_STARTER } from '../init/starter';
import { packageFile } from '../package-files';
import { printBytes } from '../print';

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

  await writeFile(output, text, { flag: force ? 'w' : 'wx' }).catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'EEXIST') throw new UsageError(`${output} exists. Choose another --output, or add --force.`);
    throw new UsageError(`Cannot write ${output}: ${code === 'ENOENT' ? 'there is no such folder' : code}.`);
  });
  console.error(nextSteps(sample, flags).join('\n'));
}

async function starterFor(file: string, flags: InitFlags): Promise<Starter> {
  if (/\.ya?ml$/i.test(file)) {
    throw new UsageError(`The argument is a sample of events. To name the pipeline file, use --output ${file}.`);
  }
  await expectFiles([file], flags);
  if ([file, flags.output].every(existsSync) && realpathSync(file) === realpathSync(flags.output)) {
    throw new UsageError(`${file} is the sample. Choose another --output.`);
  }
  const sample = await readSample(file, flags);
  if (sample.events === 0) throw new OperatorError(`${nameOfFile(file)} holds no events.`);
  const starter = guessStarter(sample);
  if (starter === undefined) {
    throw new OperatorError(`No key of ${nameOfFile(file)} could name a visitor, which every event must do.`);
  }
  const { visitor, time = 'none', id = 'none' } = starter;
  console.error(`Guessed from ${countOf(sample.events, 'event')}: visitor ${visitor}, time ${time}, id ${id}.`);
  if (starter.isVisitorInDoubt) console.error('No key is named like a visitor, so check that guess first.');
  return starter;
}

/** Relative where the package is installed in the file's project, so that it holds on other machines too. */
function schemaLocation(folder: string): string {
  const schema = packageFile('dist/pipeline.schema.json');
  const path = relative(folder, schema).split(sep).join('/');
  return /^((\.\.\/)*node_modules\/windrow\/)?dist\//.test(path) ? path : pathToFileURL(schema).href;
}

function nextSteps(
  sample: string | undefined,
  { output, encoding, decimal, dateOrder, timeZone }: InitFlags,
): string[] {
  const conventions = Object.entries({ encoding, decimal, 'date-order': dateOrder, 'time-zone': timeZone });
  const flags = conventions.flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}`, value]));
  const commands = [
    ['check', output],
    ...(sample === undefined || sample === '-' ? [] : [['preview', output, sample, ...flags]]),
    ['dev', output],
  ];
  return [`Wrote ${output}. Next:`, ...commands.map((words) => `  windrow ${words.map(shellWord).join(' ')}`)];
}

function shellWord(text: string): string {
  return /^[\w./:=+-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
