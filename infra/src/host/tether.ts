import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';

/**
 * Leaves a watcher behind, then becomes the command, which so keeps the process id. The watcher reads a pipe from us
 * that is never written. However we die, the system closes that pipe, and the watcher signals its process group.
 */
const TETHER = `
  signal=$1; shift
  exec 9<&0 </dev/null
  ( { read -r _ <&9; kill -s CONT 0; kill -s "$signal" 0; } & )
  exec "$@" 9<&-`;

export interface TetherOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  /** What it is sent if this process dies first. */
  readonly orphanSignal: 'KILL' | 'TERM' | 'INT';
  /** Descriptors that it inherits, numbered from 1. Its standard input is empty. */
  readonly descriptors: readonly number[];
}

/**
 * Starts a child in a session of its own, so that a terminal's Ctrl-C does not reach it and its owner can stop things
 * in order. Even so it never outlives this process.
 */
export function spawnTethered(command: readonly string[], options: TetherOptions): ChildProcess {
  const { orphanSignal, descriptors, ...spawnOptions } = options;
  return spawn('/bin/sh', ['-c', TETHER, 'tether', orphanSignal, ...command], {
    ...spawnOptions,
    detached: true,
    stdio: ['pipe', ...descriptors],
  });
}
