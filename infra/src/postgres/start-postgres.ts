import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync } from 'node:fs';
import { chown, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createOnce } from '../host/cache';
import { lockDirectory } from '../host/directory-lock';
import { freePort, LOOPBACK } from '../host/free-port';
import { ServerProcess } from '../host/server-process';
import { postgresBinDir } from './postgres-binaries';
import { serverUser } from './server-user';

const SUPERUSER = 'windrow';
const READY_LINE = 'database system is ready to accept connections';
const PREDECESSOR_ALIVE = /lock file "postmaster.pid" already exists|pre-existing shared memory block/;
const PREDECESSOR_WAIT_MS = 15_000;
const RETRY_MS = 250;

export interface PostgresOptions {
  readonly dataDir: string;
  /** A busy port is replaced by a free one. */
  readonly preferredPort?: number;
  /** Server settings, as in postgresql.conf. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly onProgress?: (message: string) => void;
}

export interface LocalPostgres {
  /** Of a superuser, with the password that was drawn when the data directory was made. */
  readonly url: string;
  /** Of the postmaster; undefined once it has ended. */
  readonly pid: number | undefined;
  stop(): Promise<void>;
}

interface Installation {
  readonly binDir: string;
  /** Holds `password` and `data`, and belongs to the user that the server runs as. */
  readonly clusterDir: string;
  readonly logFile: string;
}

/** Starts Postgres on the loopback address, with its default durability, and resolves once it takes connections. */
export async function startPostgres(options: PostgresOptions): Promise<LocalPostgres> {
  const { dataDir, onProgress } = options;
  const lock = await lockDirectory(dataDir, 'Postgres');
  try {
    onProgress?.('Starting Postgres');
    const clusterDir = resolve(dataDir, 'cluster');
    const installation: Installation = {
      binDir: await postgresBinDir(await majorThatMade(clusterDir)),
      clusterDir,
      logFile: resolve(dataDir, 'postgres.log'),
    };
    await createOnce(installation.clusterDir, (clusterDir) => initialise({ ...installation, clusterDir }));
    const password = await readFile(join(installation.clusterDir, 'password'), 'utf8');
    const { server, port } = await serve(installation, options);
    return {
      url: `postgres://${SUPERUSER}:${password}@${LOOPBACK}:${port}/postgres`,
      get pid() {
        return server.pid;
      },
      async stop() {
        await server.stop('SIGINT'); // A fast shutdown. SIGTERM would wait for every client to leave.
        await lock.release();
      },
    };
  } catch (error) {
    await lock.release();
    throw error;
  }
}

async function majorThatMade(clusterDir: string): Promise<number | undefined> {
  return existsSync(clusterDir) ? Number(await readFile(join(clusterDir, 'data', 'PG_VERSION'), 'utf8')) : undefined;
}

async function initialise(installation: Installation): Promise<void> {
  // A superuser can run programs as the server's user, so not even the machine's other users may get in unasked.
  const passwordFile = join(installation.clusterDir, 'password');
  await writeFile(passwordFile, randomBytes(8).toString('hex'), { mode: 0o600 });
  const user = serverUser();
  if (user) for (const path of [installation.clusterDir, passwordFile]) await chown(path, user.uid, user.gid);

  await launch(installation, 'initdb', (clusterDir) => [
    `--pgdata=${clusterDir}/data`,
    `--username=${SUPERUSER}`,
    `--pwfile=${clusterDir}/password`,
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    '--locale=C',
  ]).waitForSuccess();
}

async function serve(
  installation: Installation,
  { preferredPort, settings = {} }: PostgresOptions,
): Promise<{ server: ServerProcess; port: number }> {
  const deadlineMs = performance.now() + PREDECESSOR_WAIT_MS;
  for (;;) {
    const port = await freePort(preferredPort);
    const server = launch(installation, 'postgres', (clusterDir) => [
      ...['-D', `${clusterDir}/data`],
      `--port=${port}`,
      `--listen_addresses=${LOOPBACK}`,
      '--unix_socket_directories=',
      ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`),
    ]);
    try {
      await server.waitForOutput(READY_LINE);
      return { server, port };
    } catch (error) {
      // After a kill, the last server's processes take a moment to notice and leave.
      if (!PREDECESSOR_ALIVE.test(server.output()) || performance.now() > deadlineMs) throw error;
      await setTimeout(RETRY_MS);
    }
  }
}

/**
 * Another user may be barred from the folders above the cluster, as under /root. On Linux it gets the cluster's folder
 * as an open descriptor, and a path through that needs no permission on what lies above.
 */
function launch(
  { binDir, clusterDir, logFile }: Installation,
  program: 'initdb' | 'postgres',
  argsFor: (clusterDir: string) => string[],
): ServerProcess {
  const user = serverUser();
  const descriptor = openSync(clusterDir, 'r');
  try {
    return new ServerProcess({
      name: program === 'initdb' ? "Postgres's initdb" : 'Postgres',
      command: [
        join(binDir, program),
        ...argsFor(user && process.platform === 'linux' ? '/proc/self/fd/3' : clusterDir),
      ],
      descriptors: [descriptor],
      user,
      cwd: binDir,
      env: { LC_ALL: 'C', TZ: 'UTC' }, // None of the caller's PG* variables, and log lines in English.
      orphanSignal: 'INT',
      logFile,
    });
  } finally {
    closeSync(descriptor);
  }
}
