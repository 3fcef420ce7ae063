import { randomUUID } from 'node:crypto';
import { relationsOf } from '@windrow/operators';
import { compilePipeline, evolvePlan } from '@windrow/pipeline';
import { changeTables, dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';
import { Client } from 'pg';

export const events = { count: 'events' };
export const table = (columns, more = {}) => ({ groupBy: ['url'], window: { tumbling: '1d' }, columns, ...more });
export const dayOf = (day) => new Date(Date.UTC(2025, 0, 1 + day)).toISOString();
export const onDay = (day, row) => ({ window_start: dayOf(day), window_end: dayOf(day + 1), ...row });

/** A pipeline's schema, with the test as its sink and its `apply`. */
export class Schema {
  name = `s${randomUUID().slice(0, 8)}`;
  definition;
  private readonly clients = [];
  readonly postgres;
  readonly database;

  constructor(private readonly url = process.env.DATABASE_URL) {
    this.postgres = new Postgres(url, 4);
    this.database = new PostgresDatabase(this.postgres, this.name);
  }

  /** The revision that would follow. */
  next(tables, more = {}) {
    const { name, definition } = this;
    const input = { topics: ['clicks'], visitor: 'uuid' };
    const given = compilePipeline({ name, input, fields: { url: 'text', n: 'decimal' }, tables, ...more });
    const revision = (definition?.revision ?? 0) + 1;
    const plan = definition ? evolvePlan(definition.plan, given, revision, 0).plan : given;
    return { plan, instance: name, partitions: 1, revision };
  }

  /** As a worker does, which finds the revision in Kafka. */
  async prepare(tables, more = {}) {
    this.definition = await this.database.prepare(this.next(tables, more));
  }

  async apply(tables, { publish = async () => undefined, patienceMs = undefined, ...more } = {}) {
    const next = this.next(tables, more);
    const publishing = () => publish().then(() => next);
    this.definition = await changeTables(this.postgres, this.definition, next.plan, publishing, patienceMs);
  }

  async batch(rows = {}, more = {}) {
    const from = await this.database.position(0);
    const to = { nextOffset: from.nextOffset + 1, sequence: from.sequence + 1, revision: this.definition.revision };
    const tables = new Map();
    for (const { name, empty } of relationsOf(this.definition.plan))
      if (rows[name]) tables.set(name, { upserts: rows[name].map((row) => ({ ...empty, ...row })), deletes: [] });
    return { partition: 0, from, to, tables, rejects: [], forgotten: [], ...more };
  }

  async write(rows = {}, more = {}) {
    expect(await this.database.write(this.definition, await this.batch(rows, more))).toBe(true);
  }

  completeOn(day) {
    const tables = this.definition.plan.tables.map(({ name }) => [name, { completeUntilMs: Date.parse(dayOf(day)) }]);
    return { events: {}, tables: Object.fromEntries(tables), watermarkMs: null, inputs: [] };
  }

  async expire() {
    let calls = 1;
    while (await this.database.expire(this.definition, Date.now())) calls++;
    return calls;
  }

  /** Rows as arrays. */
  async sql(text) {
    return ((await this.postgres.query(text.replaceAll('$schema', this.name))) ?? []).map(Object.values);
  }

  /** Someone who has run a statement, and left the transaction open. */
  async analyst(text) {
    const client = new Client(this.url);
    this.clients.push(client);
    await client.connect();
    await client.query(`begin; ${text.replaceAll('$schema', this.name)}`);
    return { leave: () => client.query('commit') };
  }

  async close() {
    await Promise.all(this.clients.map((client) => client.end()));
    await dropPipeline(this.postgres, this.name);
    await this.sql('drop schema if exists $schema cascade');
    await this.postgres.close();
  }
}

/** Returns a function that makes schemas, which are dropped after each test. */
export function schemas() {
  const open = [];
  afterEach(async () => {
    jest.restoreAllMocks();
    for (const schema of open.splice(0)) await schema.close();
  });
  return async (tables, { url = undefined, ...more } = {}) => {
    const schema = open[open.push(new Schema(url)) - 1];
    await schema.prepare(tables, more);
    return schema;
  };
}

/** Returns a function that makes databases, each owned by a role of its own, and resolves with that role's URL. */
export function databases() {
  const names = [];
  const admin = new Postgres(process.env.DATABASE_URL, 1);
  afterAll(async () => {
    for (const name of names) {
      await admin.query(`drop database ${name} with (force)`);
      await admin.query(`drop role ${name}`);
    }
    await admin.close();
  });
  return async ({ encoding = 'UTF8', settings = {}, asAdmin = '' } = {}) => {
    const name = `d${randomUUID().slice(0, 8)}`;
    await admin.query(`create role ${name} login password '${name}'`);
    await admin.query(`create database ${name} owner ${name} encoding '${encoding}' locale 'C' template template0`);
    names.push(name);
    for (const [key, value] of Object.entries(settings))
      await admin.query(`alter role ${name} set ${key} = '${value}'`);
    const url = Object.assign(new URL(process.env.DATABASE_URL), { pathname: name });
    const inside = new Postgres(url.href, 1);
    await inside.query(`revoke temporary on database ${name} from public, ${name}; ${asAdmin}`);
    await inside.close();
    return Object.assign(url, { username: name, password: name }).href;
  };
}

/** A role's defaults that are all unlike Postgres's own. */
export const ODD_SETTINGS = {
  datestyle: 'SQL, DMY',
  timezone: 'Asia/Kathmandu',
  intervalstyle: 'sql_standard',
  extra_float_digits: '-15',
  standard_conforming_strings: 'off',
  backslash_quote: 'off',
  search_path: 'nowhere',
  default_transaction_isolation: 'serializable',
  bytea_output: 'escape',
  array_nulls: 'off',
  quote_all_identifiers: 'on',
  client_encoding: 'LATIN1',
};
