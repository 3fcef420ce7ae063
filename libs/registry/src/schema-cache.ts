import type { SchemaId } from '@windrow/plan';
import type { Clock } from '@windrow/runtime';
import { Missing, type Schema } from './schema';

export const MAX_CACHED_SCHEMAS = 1000;
/** Long enough to spare the registry a request for each bad batch, and short, as the id may yet be given out. */
export const MISSING_FOR_MS = 1000;

interface Entry {
  readonly answer: Schema | Missing;
  readonly expiresAtMs: number;
}

/** The schemas that were used last. An id never changes its meaning, so only a 404 expires. Faults are not kept. */
export class SchemaCache {
  private readonly entries = new Map<SchemaId, Entry>();
  /** Apart, so that a run of garbage cannot push out the schemas that are in use. */
  private readonly missing = new Map<SchemaId, Entry>();

  constructor(
    private readonly source: { fetch(id: SchemaId): Promise<Schema | Missing> },
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {}

  async get(id: SchemaId): Promise<Schema | Missing> {
    const known = this.entries.get(id) ?? this.missing.get(id);
    const entry = known !== undefined && known.expiresAtMs > this.clock.nowMs() ? known : await this.fetch(id);
    const { answer } = entry;
    const shelf = answer instanceof Missing ? this.missing : this.entries;
    shelf.delete(id);
    shelf.set(id, entry);
    if (shelf.size > MAX_CACHED_SCHEMAS) shelf.delete(shelf.keys().next().value as SchemaId);
    return answer;
  }

  private async fetch(id: SchemaId): Promise<Entry> {
    const answer = await this.source.fetch(id);
    return { answer, expiresAtMs: answer instanceof Missing ? this.clock.nowMs() + MISSING_FOR_MS : Infinity };
  }
}
