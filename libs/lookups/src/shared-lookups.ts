import { isDeepStrictEqual } from 'node:util';
import type { LookupSpec, LookupTables } from '@windrow/fields';
import type { Plan } from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import { VersionTable } from './version-table';

/** A lookup as it is handed to a task. Sending it to a thread copies none of the memory. */
export interface SharedLookup {
  readonly spec: LookupSpec;
  readonly memory: SharedArrayBuffer;
}

export interface LookupReport {
  readonly name: string;
  readonly keys: number;
  readonly versions: number;
  readonly bytes: number;
  /** Records of the topic that could not be read. */
  readonly skipped: number;
}

/** A task may find a newer plan in Kafka than its worker has loaded lookups for. It then has to be opened again. */
export function lookupTables({ lookups = [] }: Plan, shared: readonly SharedLookup[] = []): LookupTables {
  return new Map(
    lookups.map((spec) => {
      const memory = shared.find((it) => isSameLookup(it.spec, spec))?.memory;
      if (memory === undefined)
        throw new UnavailableError(`The lookup ${spec.name} has changed, and is yet to be read.`);
      return [spec.name, { fields: spec.fields, table: new VersionTable(memory) }];
    }),
  );
}

/** By their JSON, since that is all that is kept of a plan. */
export function isSameLookup(one: LookupSpec, other: LookupSpec): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(one)), JSON.parse(JSON.stringify(other)));
}
