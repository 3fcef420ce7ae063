import { type TaskId, taskName } from '@windrow/engine';

/** Runs the work of each task one piece after another. A store can be open only once, for a task or for its standby. */
export class Turns {
  private readonly lastOf = new Map<string, Promise<void>>();

  /** `work` must not reject. */
  take(id: TaskId, work: () => Promise<void>): void {
    const name = taskName(id);
    this.lastOf.set(name, Promise.resolve(this.lastOf.get(name)).then(work));
  }

  async finished(): Promise<void> {
    await Promise.all(this.lastOf.values());
  }
}
