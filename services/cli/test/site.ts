import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { connectKafka } from '@windrow/log';
import { Postgres } from '@windrow/postgres';
import { createLogger } from '@windrow/runtime';

export const ROOT = join(__dirname, '../../..');

/** Retries `check` until it stops throwing. The deadline only ends a test that would hang; it measures nothing. */
export async function eventually(check, deadlineMs = 50_000) {
  for (const startedAtMs = Date.now(); ; await setTimeout(250)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() - startedAtMs > deadlineMs) throw error;
    }
  }
}

/** A user's folder, with one pipeline of a name of its own, in which the built `windrow` command runs. */
export class Site {
  name = `t${randomUUID().slice(0, 8)}`;
  topic = `${this.name}-input`;
  directory = mkdtempSync(join(tmpdir(), 'windrow-site-'));
  children = [];
  pipelineFile = 'pipeline.json';

  constructor(definition, env = {}) {
    this.env = { ...process.env, WINDROW_STATE_DIR: join(this.directory, 'state'), ...env };
    this.define(definition);
  }

  define(definition) {
    this.definition = { ...definition, name: this.name, input: { visitor: 'uuid', ...definition.input } };
    this.definition.input.topics = [this.topic, ...(definition.moreTopics ?? [])];
    delete this.definition.moreTopics;
    this.file('pipeline.json', JSON.stringify(this.definition));
  }

  get log() {
    return (this.kafka ??= connectKafka({ brokers: this.env.KAFKA_BROKERS.split(',') }, createLogger('silent')));
  }

  get pool() {
    return (this.postgres ??= new Postgres(this.env.DATABASE_URL, 2));
  }

  sql(text, values = []) {
    return this.pool.query(text.replaceAll('$schema', this.name), values);
  }

  /**
   * Locks `rows`, a table with an optional `where`, while `story` runs. Only a statement that changes one of them has to
   * wait, where a lock on the table would stop whichever came first. `story` gets a function that lists those waiting.
   */
  whileLocked(rows, story) {
    return this.pool.transaction('begin', async (query) => {
      const [{ pid }] = await query(`select pg_backend_pid() as pid from ${this.name}.${rows} for update`);
      const waiting = () => this.sql('select pid from pg_stat_activity where $1 = any(pg_blocking_pids(pid))', [pid]);
      return story(async () => (await waiting()).map((session) => session.pid));
    });
  }

  file(name, content) {
    writeFileSync(join(this.directory, name), content);
    return name;
  }

  /** Starts `windrow COMMAND pipeline.json ARGS`. */
  start(command, args = [], env = {}) {
    const child = spawn(process.execPath, [join(ROOT, 'dist/windrow.js'), command, this.pipelineFile, ...args], {
      cwd: this.directory,
      env: { ...this.env, ...env },
    });
    const run = { child, stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (run.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (run.stderr += text));
    run.ended = once(child, 'close').then(([code]) => ({ code, stdout: run.stdout, stderr: run.stderr }));
    run.stop = (signal = 'SIGTERM') => (child.kill(signal), run.ended);
    this.children.push(run);
    return run;
  }

  /** Runs a command that must succeed, and returns what it printed. */
  async windrow(command, ...args) {
    const { code, stdout, stderr } = await this.start(command, args).ended;
    if (code !== 0) throw new Error(`windrow ${command} exited with ${code}:\n${stderr}`);
    return stdout;
  }

  /** Starts a collector, and adds its `url` to what `start` returns. */
  async collector(env = {}) {
    const run = this.start('collect', ['--port', '0'], env);
    const url = await eventually(() => {
      expect(run.stderr).toContain('Collecting for');
      return /Collecting for \S+ at ([^"]+)/.exec(run.stderr)[1];
    });
    return Object.assign(run, { url });
  }

  send(events, ...args) {
    const lines = events.map((event) => (typeof event === 'string' ? event : JSON.stringify(event)));
    return this.windrow('send', this.file('events.ndjson', lines.join('\n')), ...args);
  }

  async status() {
    return JSON.parse(await this.windrow('status', '--json'));
  }

  async close() {
    await Promise.all(this.children.map((run) => run.stop('SIGKILL')));
    await Promise.all([this.kafka?.close(), this.postgres?.close()]);
    rmSync(this.directory, { recursive: true, force: true });
  }
}

/** Returns a function that makes sites, which are closed after each test. */
export function sites() {
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((site) => site.close())));
  return (definition, env = {}) => open[open.push(new Site(definition, env)) - 1];
}
