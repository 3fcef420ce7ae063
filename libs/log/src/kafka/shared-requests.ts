interface Asker<Question, Answer> {
  readonly question: Question;
  readonly send: (questions: Question[]) => Promise<Answer>;
  readonly resolve: (answer: Answer) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Lets a thread's tasks ask in one request what each would ask in its own. Questions that come together, or while a
 * request is under way, go in the next. None joins a request that was already sent, so no answer is older than its
 * question. Each caller waits for its answer, so no more questions wait than there are callers.
 */
export class SharedRequests<Question, Answer> {
  private readonly queues = new Map<unknown, Asker<Question, Answer>[]>();

  /** Questions with the same `key` may share a request, which is made by the `send` of the last. All get its outcome. */
  ask(key: unknown, question: Question, send: (questions: Question[]) => Promise<Answer>): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const queue = this.queues.get(key) ?? [];
      queue.push({ question, send, resolve, reject });
      if (this.queues.has(key)) return;
      this.queues.set(key, queue);
      setImmediate(() => void this.serve(key, queue));
    });
  }

  private async serve(key: unknown, queue: Asker<Question, Answer>[]): Promise<void> {
    while (queue.length > 0) {
      const askers = queue.splice(0);
      try {
        const answer = await askers[askers.length - 1].send(askers.map(({ question }) => question));
        for (const { resolve } of askers) resolve(answer);
      } catch (error) {
        for (const { reject } of askers) reject(error);
      }
    }
    this.queues.delete(key);
  }
}
