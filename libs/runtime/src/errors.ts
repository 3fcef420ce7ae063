// Each class stands for one reaction. Any other error is a bug, and is shown with its stack.

/** A wrong call or pipeline file. The command prints the message and exits with 2. */
export class UsageError extends Error {}

/** A fault that needs a person. The message says what to do; the command prints it and exits with 1. */
export class OperatorError extends Error {}

/** A fault that should pass. A worker retries for as long as it lasts; a one-off command prints it and exits with 1. */
export class UnavailableError extends Error {}

export function explainListenError(cause: unknown, host: string, port: number): OperatorError {
  const { code, message } = cause as Error & { code?: string };
  const reason = code === 'EADDRINUSE' ? 'it is in use' : message;
  return new OperatorError(`Cannot listen on ${host}:${port} (${reason}). Choose another --port or --host.`, { cause });
}
