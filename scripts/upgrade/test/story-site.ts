import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { freePort } from '@windrow/infra';
import { inputTopic, internalTopics } from '@windrow/topics';
import '../../../services/cli/test/preload-requests';
import { eventually, ROOT, Site } from '../../../services/cli/test/site';
import { wrongResults } from '../results';
import { inputWrites } from '../stepped-tasks';
import { recordTopic } from '../topic-copies';

export const patiently = (check) => eventually(check, 180_000);

/** Of a copy of the control topic. */
export function formatIn({ partitions: [{ records }] }) {
  return JSON.parse(records.findLast(({ key }) => key === 'definition').value).version;
}

/** A site that plays a fixture's story from its start on real servers. A build is a folder that has a `dist`. */
export class StorySite extends Site {
  sentRounds = 0;
  private sentEvents = 0;

  constructor(
    private readonly story,
    private readonly released,
  ) {
    super(story.rounds[0].definition);
  }

  /** The release serves throughout, and progress is read from it. So its `serve` must follow every upgrade. */
  static async use(story, released, play) {
    const site = new StorySite(story, released);
    try {
      await site.log.createTopics([inputTopic(site.topic, story.rounds[0].events.length)]);
      site.ask = await site.serve(released);
      return await play(site);
    } catch (error) {
      error.message += site.children.map(({ label, stderr }) => `\n\n${label} said:\n${stderr}`).join('');
      throw error;
    } finally {
      await site.close();
    }
  }

  command(build, [command, ...args], env = {}) {
    const options = { cwd: this.directory, env: { ...this.env, ...env } };
    const child = spawn(process.execPath, [join(build, 'dist/windrow.js'), command, 'pipeline.json', ...args], options);
    const run = { child, label: `${command} of ${build}`, stderr: '' };
    child.stdout.resume();
    child.stderr.setEncoding('utf8').on('data', (text) => (run.stderr += text));
    run.ended = once(child, 'close').then(([code]) => ({ code, stderr: run.stderr }));
    run.stop = (signal = 'SIGTERM') => (child.kill(signal), run.ended);
    this.children.push(run);
    return run;
  }

  /** Resolves with a function that gets a route's answer. */
  async serve(build) {
    const run = this.command(build, ['serve', '--port', '0']);
    const url = await patiently(() => /Serving \S+ at ([^"]+)/.exec(run.stderr)[1]);
    return async (path) => {
      const response = await fetch(new URL(path, url));
      const answer = await response.json();
      expect([response.status, answer]).toEqual([200, expect.anything()]);
      return answer;
    };
  }

  async worker(build, env = {}) {
    const port = await freePort();
    const run = this.command(build, ['run', '--threads', '1', '--port', `${port}`], env);
    /** Waits until it runs this many tasks of every stage. */
    run.runs = (count) =>
      patiently(async () => {
        const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
        const running = [...metrics.matchAll(/^windrow_tasks\{.*state="running".* (\d+)$/gm)].map(([, it]) =>
          Number(it),
        );
        expect(running).toEqual([count, count, count]);
      });
    return run;
  }

  /** Sends the rounds before `round`. A change on the way is applied by `build`, once all before it is counted. */
  async sendUntil(round, build = this.released) {
    for (const { definition, events } of this.story.rounds.slice(this.sentRounds, round)) {
      if (definition !== undefined && this.sentRounds > 0) {
        await this.counted();
        this.define(definition);
        expect(await this.command(build, ['apply']).ended).toMatchObject({ code: 0 });
      }
      await this.log.append(inputWrites(this.topic, events));
      this.sentRounds++;
      this.sentEvents += events.flat().length;
    }
  }

  async playUntil(round, build = this.released) {
    await this.sendUntil(round, build);
    await this.counted();
  }

  /** Waits until Postgres accounts for all that was sent, and so the stores have it too. */
  counted() {
    return patiently(async () => expect((await this.ask('/v1/status')).events.read).toBe(this.sentEvents));
  }

  async format() {
    return formatIn(await recordTopic(this.log, internalTopics(this.name, 1).control));
  }

  /** Sends the rest, stops the workers, drains, and resolves with a line for each count and row that is wrong. */
  async finish(workers, build = ROOT) {
    await this.playUntil(Infinity, build);
    for (const worker of workers) expect(await worker.stop()).toMatchObject({ code: 0 });
    expect(await this.command(build, ['run', '--threads', '1', '--drain']).ended).toMatchObject({ code: 0 });
    return wrongResults(this.pool, this.name, this.story.expected);
  }
}
