import type { FieldType, JsonValue } from '../values';
import { trafficTypeOf } from './traffic-type';
import { hostOf, MAX_URL_BYTES, pathOf, queryOf } from './urls';
import { MAX_USER_AGENT_BYTES, userAgentReader } from './user-agents';

export type DerivationName = 'browser' | 'os' | 'device' | 'host' | 'path' | 'query' | 'traffic_type';

export interface Derivation {
  readonly type: FieldType;
  /** What it reads unless a field says otherwise. */
  readonly from: string;
  /** Of each source, only this much is read. */
  readonly maxSourceBytes: number;
  /** The function never fails, and gives only what Postgres can store. An absent source is the empty text. */
  load(): (...sources: string[]) => JsonValue;
}

const OF_USER_AGENT = { type: 'text', from: 'user_agent', maxSourceBytes: MAX_USER_AGENT_BYTES } as const;
const OF_URL = { type: 'text', from: 'url', maxSourceBytes: MAX_URL_BYTES } as const;

export const DERIVATIONS: Readonly<Record<DerivationName, Derivation>> = {
  browser: { ...OF_USER_AGENT, load: () => userAgentReader('browser') },
  os: { ...OF_USER_AGENT, load: () => userAgentReader('os') },
  device: { ...OF_USER_AGENT, load: () => userAgentReader('device') },
  host: { ...OF_URL, load: () => hostOf },
  path: { ...OF_URL, load: () => pathOf },
  query: { ...OF_URL, type: 'map', load: () => queryOf },
  traffic_type: { ...OF_URL, from: 'referrer', load: () => trafficTypeOf },
};
