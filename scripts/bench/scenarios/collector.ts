import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { freePort, ServerProcess } from '@windrow/infra';
import { OperatorError } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { format, median } from '../figures';
import { PARTITIONS } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { ProcessMeter } from '../process-meter';
import { progress, type Rig } from '../rig';
import { eventsOf, type Workload } from '../workloads';
import type { Scenario } from './scenario';

const WARM_UP_MS = 3000;
const MEASURED_MS = 8000;
/** They are sent round and round, so that making them takes no CPU from the collector. */
const DISTINCT_EVENTS = 20_000;

interface Load {
  readonly name: string;
  readonly path: string;
  readonly eventsPerRequest: number;
  readonly connections: number;
  bodyOf(events: readonly string[]): string;
}

const LOADS: readonly Load[] = [
  {
    name: 'Batches of 100',
    path: '/v1/events',
    eventsPerRequest: 100,
    connections: 16,
    bodyOf: (events) => `[${events.join()}]`,
  },
  { name: 'Segment batches of 100', path: '/v1/batch', eventsPerRequest: 100, connections: 16, bodyOf: segmentBatchOf },
  { name: 'Single events', path: '/v1/events', eventsPerRequest: 1, connections: 64, bodyOf: ([event]) => event },
];

interface Result {
  readonly eventsPerSecond: number;
  readonly medianMs: number;
  readonly p99Ms: number;
  readonly peakResidentBytes: number;
}

/** How many events a second `windrow collect` gets into Kafka, from senders that each wait for their answer. */
export const collector: Scenario = {
  name: 'collector',

  async run(rig, { workloads: [workload], runs }) {
    const results = LOADS.map((): Result[] => []);
    for (let round = 1; round <= runs; round++) {
      for (const [index, load] of LOADS.entries()) {
        const result = await measure(rig, load, bodiesOf(load, workload));
        progress(`  run ${round} of ${runs}, ${load.name}: ${format(result.eventsPerSecond)} events/s`);
        results[index].push(result);
      }
    }
    const rows = LOADS.map(({ name, connections }, index) => {
      const figures = (figure: keyof Result): number[] => results[index].map((result) => result[figure]);
      return [
        name,
        format(connections),
        format(median(figures('eventsPerSecond'))),
        format(median(figures('medianMs')), 1),
        format(median(figures('p99Ms')), 1),
        format(Math.max(...figures('peakResidentBytes')) / 1e6),
      ];
    });
    const header = ['Requests', 'Connections', 'Events/s', 'Median, ms', '99th percentile, ms', 'Peak RSS, MB'];
    console.log(`\n${markdownTable([header, ...rows])}\n`);
  },
};

function measure(rig: Rig, load: Load, bodies: readonly Buffer[]): Promise<Result> {
  return rig.withRun(async (run) => {
    const [topic, port] = [`${run.name}-input`, await freePort()];
    await rig.log.createTopics([inputTopic(topic, PARTITIONS)]);
    const server = new ServerProcess({
      name: 'The collector',
      command: [
        process.execPath,
        'dist/windrow.js',
        'collect',
        'scripts/bench/benchmark.yaml',
        `--topic=${topic}`,
        `--port=${port}`,
      ],
      env: { KAFKA_BROKERS: rig.brokers.join(',') },
      logFile: join(run.directory, 'output.log'),
    });
    const meter = new ProcessMeter(server);
    try {
      await server.waitForOutput('Collecting for');
      const url = `http://127.0.0.1:${port}${load.path}`;
      const warmUp = await sendFor(WARM_UP_MS, url, load, bodies, rig.signal);
      const startMs = performance.now();
      const waitsMs = (await sendFor(MEASURED_MS, url, load, bodies, rig.signal)).sort((a, b) => a - b);
      const seconds = (performance.now() - startMs) / 1000;
      await expectRecords(rig, topic, (warmUp.length + waitsMs.length) * load.eventsPerRequest);
      return {
        eventsPerSecond: (waitsMs.length * load.eventsPerRequest) / seconds,
        medianMs: median(waitsMs),
        p99Ms: waitsMs[Math.floor(waitsMs.length * 0.99)],
        peakResidentBytes: meter.usageAt(Date.now()).peakResidentBytes,
      };
    } finally {
      meter.stop();
      await server.stop('SIGKILL');
    }
  });
}

/** Resolves with how long each request waited for its answer. */
async function sendFor(
  durationMs: number,
  url: string,
  load: Load,
  bodies: readonly Buffer[],
  signal: AbortSignal,
): Promise<number[]> {
  const agent = new Agent({ keepAlive: true });
  const endMs = performance.now() + durationMs;
  const waitsMs: number[] = [];
  let sent = 0;
  async function sendOn(): Promise<void> {
    for (let startMs = performance.now(); startMs < endMs; startMs = performance.now()) {
      signal.throwIfAborted();
      const sending = request(url, { method: 'POST', agent }).end(bodies[sent++ % bodies.length]);
      const [response] = (await once(sending, 'response')) as [IncomingMessage];
      let answer = '';
      await once(
        response.on('data', (piece) => (answer += piece)),
        'end',
      );
      if (!answer.includes(`"accepted":${load.eventsPerRequest},`))
        throw new OperatorError(`The collector answered ${answer}`);
      waitsMs.push(performance.now() - startMs);
    }
  }
  await Promise.all(Array.from({ length: load.connections }, sendOn)).finally(() => agent.destroy());
  return waitsMs;
}

async function expectRecords({ log }: Rig, topic: string, acknowledged: number): Promise<void> {
  let records = 0;
  for (let partition = 0; partition < PARTITIONS; partition++)
    records += (await log.offsets({ topic, partition })).endOffset;
  if (records !== acknowledged)
    throw new OperatorError(`${acknowledged} events were acknowledged, but Kafka has ${records}.`);
}

function bodiesOf({ eventsPerRequest, bodyOf }: Load, workload: Workload): Buffer[] {
  const events = [...eventsOf({ ...workload, events: DISTINCT_EVENTS })];
  return Array.from({ length: DISTINCT_EVENTS / eventsPerRequest }, (_, index) =>
    Buffer.from(bodyOf(events.slice(index * eventsPerRequest, (index + 1) * eventsPerRequest))),
  );
}

function segmentBatchOf(events: readonly string[]): string {
  const batch = events.map((json, index) => {
    const { uuid, event, timestamp, url, ...properties } = JSON.parse(json) as Record<string, string | number>;
    const identity = { anonymousId: uuid, messageId: `${timestamp}-${index}` };
    return {
      type: 'track',
      event,
      ...identity,
      timestamp: new Date(timestamp),
      context: { page: { url } },
      properties,
    };
  });
  return JSON.stringify({ batch, sentAt: batch[batch.length - 1].timestamp });
}
