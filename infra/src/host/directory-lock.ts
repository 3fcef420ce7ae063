import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OperatorError } from '@windrow/runtime';

export interface DirectoryLock {
  release(): Promise<void>;
}

/**
 * Creates a server's data directory if need be, and claims it. The lock is a listening Unix socket: unlike a file with
 * a process id, it cannot seem held after its owner has died. It lies elsewhere because a socket's path must be short.
 */
export async function lockDirectory(directory: string, serverName: string): Promise<DirectoryLock> {
  await mkdir(directory, { recursive: true });
  const identity = `${process.getuid?.()} ${serverName} ${await realpath(directory)}`;
  const socketPath = join(tmpdir(), `windrow-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}.lock`);
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(socketPath), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    if (await answers(socketPath)) {
      throw new OperatorError(`${serverName} is already running on ${directory}. Stop it, or use another directory.`);
    }
    await rm(socketPath, { force: true });
    await once(server.listen(socketPath), 'listening');
  }
  return { release: () => new Promise((resolve) => server.close(() => resolve())) };
}

function answers(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath);
    socket.on('error', () => resolve(false));
    socket.on('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
