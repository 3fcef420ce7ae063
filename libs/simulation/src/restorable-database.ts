import { MemoryDatabase } from '@windrow/in-memory';
import type { Database, Definition, SinkBatch, SwapPassage } from '@windrow/plan';

/** An in-memory database that can be put back to how it was some writes ago, as from a backup. */
export class RestorableDatabase {
  current = new MemoryDatabase();
  /** One without a batch is a sink's call to align. */
  private readonly writes: [Definition, (SinkBatch | SwapPassage)?][] = [];

  /** Stays good across a restore, as an address does. */
  readonly port: Database = {
    definition: (revision) => this.current.definition(revision),
    hasForgotten: (request) => this.current.hasForgotten(request),
    replaceRows: (...args) => this.current.replaceRows(...args),
    prepare: (definition) => this.current.prepare(definition),
    takeOver: () => this.current.takeOver(),
    position: (partition) => this.current.position(partition),
    progress: () => this.current.progress(),
    expire: (...args) => this.current.expire(...args),
    report: (report) => this.current.report(report),
    reports: () => this.current.reports(),
    align: async (definition) => {
      const { current } = this;
      // Noted at once, since its effect is. A call that had to wait has had none, and is taken out again.
      const call: [Definition] = [definition];
      this.writes.push(call);
      const isAligned = await current.align(definition);
      if (!isAligned && this.writes.includes(call)) this.writes.splice(this.writes.indexOf(call), 1);
      return isAligned;
    },
    surveyRebuild: (...args) => this.current.surveyRebuild(...args),
    swapOutcomes: () => this.current.swapOutcomes(),
    // No backup has a staging pipeline, so a swap that is made again fails.
    passSwap: (definition, passage) => {
      this.writes.push([definition, passage]);
      return this.current.passSwap(definition, passage);
    },
    write: (definition, batch) => {
      this.writes.push([definition, batch]);
      return this.current.write(definition, batch);
    },
  };

  async restore(lostWrites: number): Promise<void> {
    const definition = await this.current.definition();
    if (definition === undefined) return;
    // The in-memory database does its work before its promise settles, so nobody sees it half restored.
    this.current = new MemoryDatabase();
    void this.current.prepare(definition);
    this.writes.length = Math.max(0, this.writes.length - lostWrites);
    for (const [revision, batch] of this.writes) {
      void this.current.prepare(revision);
      if (batch && 'swap' in batch) void this.current.passSwap(revision, batch);
      else void (batch ? this.current.write(revision, batch) : this.current.align(revision));
    }
  }
}
