const BATCH_EVERY_MS = 1000;
const MAX_PAUSE_MS = 60_000;
const REQUEST_TIMEOUT_MS = 20_000;
const MAX_WAITING_EVENTS = 1000;
/** Browsers let 64 KiB of requests outlive their page, and a character takes up to three bytes. */
const BATCH_CHARACTERS = 20_000;

/** Batches calls in Segment's format, by which the collector corrects the clock and lists what is invalid. */
export class Outbox {
  private readonly waiting: string[] = [];
  private timer: number | undefined;
  private failures = 0;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly writeKey: string | undefined,
  ) {}

  add(call: object): void {
    if (this.waiting.length < MAX_WAITING_EVENTS) this.waiting.push(JSON.stringify(call));
    this.timer ??= setTimeout(() => void this.send(), BATCH_EVERY_MS);
  }

  /** Drops what waits. A batch that is under way is not tried again. */
  close(): void {
    this.isClosed = true;
    this.waiting.length = 0;
  }

  /** Sends batch after batch, until none is left or one has to be tried again. */
  async send(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    while (this.waiting.length > 0) {
      const batch = this.takeBatch();
      const response = await this.post(this.bodyOf(batch));
      if (!response || response.status === 429 || response.status >= 500) return this.retry(batch, response);
      this.failures = 0;
      const answer = await response.text().catch(() => '');
      if (!response.ok || answer.includes('"reason"')) console.warn('Windrow refused events:', answer);
    }
  }

  /** For a page that is closing, and will hear no answer. What the browser does not take waits for its return. */
  sendBeacons(): void {
    while (this.waiting.length > 0) {
      const batch = this.takeBatch();
      if (!navigator.sendBeacon(this.url, this.bodyOf(batch))) return this.retry(batch);
    }
  }

  /** As plain text, which needs no preflight. */
  private post(body: string): Promise<Response | undefined> {
    const keepalive = body.length < BATCH_CHARACTERS + 1000;
    const signal = AbortSignal.timeout?.(REQUEST_TIMEOUT_MS);
    return fetch(this.url, { method: 'POST', body, keepalive, signal }).catch(() => undefined);
  }

  private retry(batch: string[], response?: Response): void {
    if (this.isClosed) return;
    this.waiting.unshift(...batch);
    const askedMs = Number(response?.headers.get('retry-after')) * 1000 || 0;
    const pauseMs = Math.min(MAX_PAUSE_MS, Math.max(askedMs, BATCH_EVERY_MS * 2 ** this.failures++));
    clearTimeout(this.timer);
    // Spread out, or every page would come back at the same moment.
    this.timer = setTimeout(() => void this.send(), pauseMs * (1 + Math.random() / 2));
  }

  private takeBatch(): string[] {
    let characters = 0;
    const firstLeft = this.waiting.findIndex((call) => (characters += call.length + 1) > BATCH_CHARACTERS);
    return this.waiting.splice(0, firstLeft < 0 ? Infinity : Math.max(firstLeft, 1));
  }

  private bodyOf(batch: string[]): string {
    const envelope = JSON.stringify({ writeKey: this.writeKey, sentAt: new Date() });
    return `${envelope.slice(0, -1)},"batch":[${batch.join()}]}`;
  }
}
