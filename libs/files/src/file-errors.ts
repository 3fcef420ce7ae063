import { OperatorError, UsageError } from '@windrow/runtime';

/** A fault in a file's content. The readers know the line; `explainFileError` adds which file it is. */
export class MalformedFileError extends Error {
  constructor(
    readonly line: number | undefined,
    message: string,
  ) {
    super(message);
  }
}

const MAX_QUOTED_CHARACTERS = 100;

/** The start of a file's text, in a form that is safe to show. */
export function quoted(text: string): string {
  const shown = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
  return JSON.stringify(shown.replace(/\p{Cc}/gu, ' '));
}

const WRONG_PATHS: Partial<Record<string, string>> = {
  ENOENT: 'There is no such file.',
  ENOTDIR: 'There is no such file.',
  ENAMETOOLONG: 'There is no such file.',
  EISDIR: 'This is a directory. Name a file.',
  EACCES: 'This user is not allowed to read the file.',
};

/** Turns what went wrong with a file into one line for its user. A bug is passed on as it is. */
export function explainFileError(cause: unknown, fileName: string): unknown {
  if (cause instanceof MalformedFileError) {
    const place = cause.line === undefined ? fileName : `${fileName}:${cause.line}`;
    return new OperatorError(`${place}: ${cause.message}`, { cause });
  }
  const { code = '', syscall, message } = cause as NodeJS.ErrnoException;
  if (WRONG_PATHS[code] !== undefined) return new UsageError(`${fileName}: ${WRONG_PATHS[code]}`, { cause });
  if (code.startsWith('Z_')) {
    return new OperatorError(`${fileName}: The gzip data is damaged or cut short (${message}).`, { cause });
  }
  return syscall === undefined ? cause : new OperatorError(`${fileName}: Cannot read it (${message}).`, { cause });
}
