import type { Clock, Logger } from '@windrow/runtime';
import { TransientError } from '../retry';
import type { Token, TokenSource } from './token';

/** The source is asked no more often than this, however many connections are being retried. */
const MIN_PAUSE_MS = 1_000;
/** How long a login waits for a new token while the old one would do. A group's heartbeat may be waiting behind it. */
const RENEWAL_WAIT_MS = 1_000;
/** A source that has not answered by now is asked again. The AWS SDK sets no limit of its own. */
const ATTEMPT_TIMEOUT_MS = 15_000;

interface Attempt {
  readonly token: Promise<Token>;
  /** When the next may start: never, while this one is under way. */
  nextAtMs: number;
}

/**
 * One token for all of a client's connections. It is renewed for the first login in the second half of its life, or
 * for every login if that life is unknown. While renewing fails, the old one serves for as long as it lasts.
 */
export class TokenCache {
  private held: { readonly token: Token; readonly renewAtMs: number } | undefined;
  private attempt: Attempt | undefined;
  private hasWarned = false;

  constructor(
    private readonly source: TokenSource,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  async get(): Promise<string> {
    if (this.held && this.clock.nowMs() < this.held.renewAtMs) return this.held.token.value;
    const renewal = this.renew();
    if (this.usable()) await this.atMost(RENEWAL_WAIT_MS, renewal).catch((error: unknown) => this.warn(error as Error));
    return (this.usable() ?? (await renewal)).value;
  }

  /** For a token that a broker has refused. */
  discard(value: string): void {
    if (this.held?.token.value === value) this.held = undefined;
  }

  private usable(): Token | undefined {
    const token = this.held?.token;
    return this.clock.nowMs() < (token?.expiresAtMs ?? Infinity) ? token : undefined;
  }

  private renew(): Promise<Token> {
    if (this.attempt && this.clock.nowMs() < this.attempt.nextAtMs) return this.attempt.token;
    const token = this.obtain().finally(() => (attempt.nextAtMs = this.clock.nowMs() + MIN_PAUSE_MS));
    const attempt = (this.attempt = { token, nextAtMs: Infinity });
    return token;
  }

  private async obtain(): Promise<Token> {
    const startMs = this.clock.nowMs();
    const token = await this.atMost(ATTEMPT_TIMEOUT_MS, this.source(startMs));
    this.held = { token, renewAtMs: (startMs + (token.expiresAtMs ?? startMs)) / 2 };
    this.hasWarned = false;
    return token;
  }

  private async atMost(durationMs: number, token: Promise<Token>): Promise<Token> {
    const settled = new AbortController();
    const timeout = this.clock.sleep(durationMs, settled.signal).then(() => {
      throw new TransientError(`No token for Kafka came within ${durationMs / 1000} s. Check what issues them.`);
    });
    return Promise.race([token, timeout]).finally(() => settled.abort());
  }

  private warn({ message }: Error): void {
    if (!this.hasWarned) this.logger.warn(`${message} The last token is used for as long as it lasts.`);
    this.hasWarned = true;
  }
}
