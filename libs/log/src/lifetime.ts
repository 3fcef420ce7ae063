/**
 * Ends the calls of a client when it closes. It does the job of an `AbortSignal`, but any number of calls may wait
 * on it, and a call that has settled leaves nothing behind.
 */
export class Lifetime {
  /** Why it ended, once it has. */
  reason: Error | undefined;
  private readonly listeners = new Set<(reason: Error) => void>();

  end(reason: Error): void {
    if (this.reason) return;
    this.reason = reason;
    for (const listener of this.listeners) listener(reason);
    this.listeners.clear();
  }

  throwIfEnded(): void {
    if (this.reason) throw this.reason;
  }

  /** Calls `listener` at the end, or now if that has passed. Returns a function that unsubscribes it. */
  onEnd(listener: (reason: Error) => void): () => void {
    if (this.reason) listener(this.reason);
    else this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** A lifetime that ends with this one at the latest. End it, or this one keeps hold of it. */
  child(): Lifetime {
    const child = new Lifetime();
    child.onEnd(this.onEnd((reason) => child.end(reason)));
    return child;
  }

  /** Settles as `work` does, unless the end comes first. */
  race<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const unsubscribe = this.onEnd(reject);
      void work.then(resolve, reject).finally(unsubscribe);
    });
  }
}
