// The flags of every command that reads event files. They arrive as the `FileConventions` of `@windrow/files`.
import { SNOWPLOW_COLUMNS } from '@windrow/files';
import { InvalidArgumentError, Option } from 'commander';

export const FILE_OPTIONS = [
  new Option('--columns <names>', 'of a CSV file with no header, such as user_id,,url; or snowplow').argParser(columns),
  new Option('--encoding <name>', 'the code page, such as windows-1252 (default: UTF-8 or UTF-16)').argParser(encoding),
  new Option('--decimal <mark>', 'settles a CSV number such as 1,234').choices(['point', 'comma']),
  new Option('--date-order <order>', 'settles a CSV date such as 03/04/2026').choices(['dmy', 'mdy', 'ymd']),
  new Option('--time-zone <zone>', 'of times that name none, such as Europe/Paris (default: input.timeZone)'),
].map((option) => option.helpGroup('Reading files:'));

/** The names under which Windows and Python know the code pages that the Encoding Standard calls otherwise. */
const ALIASES = new Map([
  ['cp874', 'windows-874'],
  ['cp932', 'shift_jis'],
  ['cp936', 'gbk'],
  ['cp949', 'euc-kr'],
  ['cp950', 'big5'],
  ['latin-1', 'windows-1252'],
  ['macroman', 'macintosh'],
]);

function columns(list: string): readonly string[] {
  if (list === 'snowplow') return SNOWPLOW_COLUMNS;
  // A header that was copied from a TSV file has tabs.
  const names = list.split(/[,\t]/).map((name) => name.trim());
  if (names.some(Boolean)) return names;
  throw new InvalidArgumentError('Expected names with commas between, such as user_id,timestamp,url.');
}

function encoding(name: string): string {
  try {
    return new TextDecoder(ALIASES.get(name.toLowerCase()) ?? name).encoding;
  } catch {
    throw new InvalidArgumentError('Expected a name such as windows-1252, windows-1251, shift_jis, gbk or macintosh.');
  }
}
