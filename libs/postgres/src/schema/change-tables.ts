// Once a revision is in Kafka there is no way back, and sinks can write nothing past it until Postgres has its columns.
// So `apply` changes the tables first, in a transaction that it commits only when Kafka has the revision. Whichever of
// the two refuses, neither is changed. If `apply` dies between the two commits, the workers change the tables.
import { type Definition, expectInstance, type Plan } from '@windrow/plan';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN } from '../locks';
import { Additions } from './additions';
import { prepareSchema, storeDefinition } from './definitions';
import { migrate } from './migrate';
import { readDefinition } from './read-definitions';
import { grantToReaders } from './reader-role';
import { TableInUseError, whenUnused } from './table-locks';

const PATIENCE_MS = 20_000;
/** The tables are locked while Kafka is asked. If it is slower than this, Postgres rolls back and frees them. */
const BEGIN_CHANGE = `${BEGIN}; set local idle_in_transaction_session_timeout = '5s'`;

/** Refuses a change that Postgres could not take. It only reads the catalog. */
export async function expectRoomForChange(query: Query, from: Definition, to: Plan): Promise<void> {
  await findAdditions(query, from, to);
}

/** Adds what `to` needs, and calls `publish` to store it in Kafka before Postgres commits. */
export async function changeTables<Published extends Definition>(
  postgres: Postgres,
  from: Definition,
  to: Plan,
  publish: () => Promise<Published>,
  patienceMs = PATIENCE_MS,
): Promise<Published> {
  const schema = to.name;
  const outcome: { published?: Published } = {};
  const change = async (query: Query): Promise<Published> => {
    await migrate(query, schema);
    await (await findAdditions(query, from, to)).make(query);
    await grantToReaders(query, to);
    const published = (outcome.published ??= await publish());
    await storeDefinition(query, schema, published);
    return published;
  };

  try {
    const { alteredTables } = await findAdditions(postgres.query, from, to);
    await prepareSchema(postgres, schema, from);
    return await whenUnused(postgres.query, alteredTables, patienceMs, () =>
      postgres.transaction(BEGIN_CHANGE, change, { retries: 0 }),
    );
  } catch (cause) {
    const { published } = outcome;
    if (published === undefined && cause instanceof TableInUseError) {
      throw new OperatorError(`${cause.message} Nothing was changed. Try again when it has ended.`, { cause });
    }
    if (published === undefined) throw cause;
    await prepareSchema(postgres, schema, published).catch((error: unknown) => {
      if (!(error instanceof UnavailableError)) throw error;
      throw new OperatorError(`The change is made, but the sinks must wait until Postgres has it. ${error.message}`);
    });
    return published;
  }
}

async function findAdditions(query: Query, from: Definition, to: Plan): Promise<Additions> {
  const newest = (await readDefinition(query, to.name)) ?? from;
  expectInstance('The Postgres schema', newest.instance, from.instance);
  if (newest.revision > from.revision) {
    throw new OperatorError(
      `Someone else changed ${to.name} at the same time. Look at \`apply --dry-run\`, and try again.`,
    );
  }
  const additions = await Additions.find(query, to, [from.plan]);
  additions.expectRoom(from.plan);
  return additions;
}
