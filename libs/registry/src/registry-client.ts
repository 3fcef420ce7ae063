import { SchemaRegistry } from '@kafkajs/confluent-schema-registry';
import type { SchemaId } from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import * as z from 'zod';
import { Missing, type Schema } from './schema';

/** The client has none of its own, and would wait for a silent server for ever. */
const TIMEOUT_MS = 5000;
const MAX_REFERENCES = 1000;

const ANSWER = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.number() })).nullish(),
});
type Answer = z.infer<typeof ANSWER>;

/** Fetches schemas. It only ever reads, and every fault but a 404 of the registry's own is an `UnavailableError`. */
export class RegistryClient {
  /** Without the user and the password, so that it can be shown. */
  private readonly address: string;
  /** The package's requests without its decoders, which round 64-bit values and know no message indexes. */
  private readonly api;

  constructor(url: string) {
    const { origin, pathname, username, password } = new URL(url);
    this.address = origin + pathname.replace(/\/+$/, '');
    const auth = username
      ? { username: decodeURIComponent(username), password: decodeURIComponent(password) }
      : undefined;
    this.api = new SchemaRegistry({ host: this.address, auth, retry: { retries: 0 } })['api'];
  }

  async fetch(id: SchemaId): Promise<Schema | Missing> {
    const path = `/schemas/${typeof id === 'number' ? 'ids' : 'guids'}/${id}`;
    const answer = await this.ask(this.api.Schema.find({ path, timeout: TIMEOUT_MS }));
    if (answer === undefined) return new Missing(`schema ${id}`);
    const format = answer.schemaType ?? 'AVRO';
    const references: { name: string; text: string }[] = [];
    const seen = new Set<string>();

    const follow = async (referrer: Answer): Promise<Missing | undefined> => {
      for (const { name, subject, version } of referrer.references ?? []) {
        const what = `version ${version} of the subject ${subject}`;
        // Past the bound the schema lacks a type, and its events are refused for that.
        if (seen.has(what) || seen.size >= MAX_REFERENCES) continue;
        seen.add(what);
        // A version that was soft-deleted is hidden unless it is asked for, though records still need it.
        const found = await this.ask(
          this.api.Subject.version({ subject, version, deleted: true, timeout: TIMEOUT_MS }),
        );
        if (found === undefined) return new Missing(`${what}, to which schema ${id} refers`);
        const missing = await follow(found);
        if (missing !== undefined) return missing;
        references.push({ name, text: found.schema });
      }
      return undefined;
    };
    // JSON is read without its schema.
    return (format === 'JSON' ? undefined : await follow(answer)) ?? { format, text: answer.schema, references };
  }

  private async ask(request: Promise<{ data(): unknown }>): Promise<Answer | undefined> {
    let body: unknown;
    try {
      body = (await request).data();
    } catch (error) {
      if (statusOf(error) !== 404) throw this.unavailable(describe(error));
      await this.confirmRegistry();
      return undefined;
    }
    const { data } = ANSWER.safeParse(body);
    if (data === undefined) throw this.unavailable('its answer is not a schema');
    return data;
  }

  /** A wrong path, or a proxy with nothing behind it, says 404 to everything. That must not condemn good events. */
  private async confirmRegistry(): Promise<void> {
    try {
      await this.api.Subject.all({ timeout: TIMEOUT_MS });
    } catch (error) {
      // A user may be allowed to read schemas, and yet not to list subjects.
      if (statusOf(error) !== 403) throw this.unavailable(describe(error));
    }
  }

  private unavailable(reason: string): UnavailableError {
    return new UnavailableError(
      `Cannot use the schema registry at ${this.address} (${reason}). Check SCHEMA_REGISTRY_URL.`,
    );
  }
}

function statusOf(error: unknown): number | undefined {
  return (error as { status?: number }).status;
}

/** Never the answer's own text, which could repeat the request's credentials. */
function describe(error: unknown): string {
  const status = statusOf(error);
  if (status === 401 || status === 403) return `it refused the login with ${status}`;
  if (status !== undefined && status !== 400) return `it answered ${status}`;
  // The client reports a fault of the network as a 400.
  return /\bE[A-Z_]{5,}\b|Timeout|certificate/.exec(String(error))?.[0] ?? 'the request failed';
}
