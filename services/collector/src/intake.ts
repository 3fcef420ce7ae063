import { type Call, Problem, readBody } from '@windrow/http';
import { systemClock } from '@windrow/runtime';
import { Counter, Gauge, type Registry } from 'prom-client';
import type { EventChecker, Rejection } from './event-checker';
import type { Format } from './format';
import type { Callers } from './geoip/callers';
import { KAFKA_DEADLINE_MS, MAX_BODY_BYTES, MAX_HELD_BYTES } from './limits';
import { rawOfBody } from './raw-json';
import type { Refusals } from './refusals';
import { keyInHeaders, senderOf } from './sender';
import type { TopicWriter } from './topic-writer';

/** About what a request takes apart from its body, so that a flood of tiny ones is bounded too. */
const REQUEST_OVERHEAD_BYTES = 8 << 10;
const HOW_TO_SEND_A_KEY = 'as a Bearer token, as the user name of Basic authentication, or as ?writeKey=KEY';
const STOP_POLL_MS = 20;

export interface Receipt {
  readonly accepted: number;
  readonly rejected: readonly Rejection[];
}

/** Takes a request from its first byte to Kafka's yes, and bounds the memory of all requests together. */
export class Intake {
  private heldBytes = 0;
  private isStopping = false;
  private readonly events: Counter;

  constructor(
    private readonly checker: EventChecker,
    private readonly writer: TopicWriter,
    private readonly refusals: Refusals,
    private readonly callers: Callers | undefined,
    metrics: Registry,
  ) {
    this.events = new Counter({
      name: 'windrow_collector_events_total',
      help: 'Events in requests that were answered with 200.',
      labelNames: ['outcome'],
      registers: [metrics],
    });
    for (const outcome of ['accepted', 'rejected']) this.events.inc({ outcome }, 0);
    const held: Gauge = new Gauge({
      name: 'windrow_collector_held_bytes',
      help: `Of requests that are being read or wait for Kafka. Past ${MAX_HELD_BYTES} the answer is 429.`,
      registers: [metrics],
      collect: () => held.set(this.heldBytes),
    });
  }

  async take(call: Call, format: Format, keyInQuery: string | undefined): Promise<Receipt> {
    try {
      return await this.receive(call, format, keyInQuery);
    } catch (error) {
      // The writer reports Kafka's faults itself, and a caller that hung up was not refused.
      if (error instanceof Problem && error.status < 500 && !call.signal.aborted) this.refusals.addRequest(error);
      throw error;
    }
  }

  private async receive({ request, gate }: Call, format: Format, keyInQuery: string | undefined): Promise<Receipt> {
    if (this.isStopping) throw new Problem(503, 'This collector is stopping. Try again.');
    const key = keyInHeaders(request.headers) ?? keyInQuery;
    if (key !== undefined) gate.expectKey(key, HOW_TO_SEND_A_KEY);

    let ownBytes = 0;
    const hold = (bytes: number): void => {
      if (this.heldBytes + bytes > MAX_HELD_BYTES) throw new Problem(429, 'Too many events wait for Kafka. Try again.');
      this.heldBytes += bytes;
      ownBytes += bytes;
    };
    const release = (): void => void (this.heldBytes -= ownBytes);
    let written = Promise.resolve();
    try {
      hold(REQUEST_OVERHEAD_BYTES);
      // A beacon's connection may be closed, and its address gone, by the time that its body has been read.
      const sender = senderOf(request.raw, this.callers);
      const body = await readBody(request.raw, { maxBytes: MAX_BODY_BYTES, hold });
      const nowMs = Date.now();
      const parcel = format.open(rawOfBody(body), sender, nowMs);
      if (key === undefined) gate.expectKey(parcel.writeKey, HOW_TO_SEND_A_KEY);
      const { records, accepted, rejected, heldBytes } = this.checker.check(parcel, format.writesRefused, nowMs);
      hold(heldBytes);
      if (records.length > 0) {
        written = this.writer.write(records);
        await this.writer.awaitKafka(written);
      }

      for (const { reason } of rejected) this.refusals.addEvent(reason);
      this.events.inc({ outcome: 'accepted' }, accepted);
      this.events.inc({ outcome: 'rejected' }, rejected.length);
      return { accepted, rejected };
    } finally {
      // Not when the request is answered: a write that missed its deadline still holds its records.
      written.then(release, release);
    }
  }

  /** Turns new requests away, and lets those in hand finish. Cut off, they would be written and then sent again. */
  async stop(): Promise<void> {
    this.isStopping = true;
    const deadlineMs = performance.now() + KAFKA_DEADLINE_MS;
    do await systemClock.sleep(STOP_POLL_MS);
    while (this.heldBytes > 0 && performance.now() < deadlineMs);
    this.refusals.flush();
  }
}
