import type { JsonValue } from '@windrow/events';
import { sourceReader } from './referrers';
import { TRAFFIC_TYPES, trafficTypeReader } from './traffic-type';
import { hostOf, MAX_URL_BYTES, pageOf, pathOf, queryOf } from './urls';
import { MAX_USER_AGENT_BYTES, userAgentReader } from './user-agents';

/** A derivation from text. The function never fails, and gives only what Postgres can store. An absent source is empty. */
export interface TextDerivation {
  readonly type: 'text' | 'map';
  /** What it reads unless a field says otherwise. One that reads the referrer also gets the page's URL. */
  readonly from: 'user_agent' | 'url' | 'referrer';
  /** Of each source, only this much is read. */
  readonly maxSourceBytes: number;
  load(ownHosts: readonly string[]): (...sources: string[]) => JsonValue;
  /** Whether it can ever give this text, so that `check` can warn of a test that nothing passes. */
  mayGive?(text: string): boolean;
  /** All that it gives, where that is a short list. */
  readonly values?: readonly string[];
}

/** A derivation from what a zone's clocks read at a time, which is by default the event's. */
export interface TimeDerivation {
  readonly type: 'integer';
  readonly range: readonly [least: number, most: number];
  ofWallTime(wallMs: number): number;
}

const HOUR_MS = 3_600_000;
const OF_USER_AGENT = { type: 'text', from: 'user_agent', maxSourceBytes: MAX_USER_AGENT_BYTES } as const;
const OF_URL = { type: 'text', from: 'url', maxSourceBytes: MAX_URL_BYTES } as const;
const isName = (text: string): boolean => text === 'bot' || /^(iOS|macOS|webOS|[^a-z])/.test(text);

const ALL = {
  browser: { ...OF_USER_AGENT, load: () => userAgentReader('browser'), mayGive: isName },
  os: { ...OF_USER_AGENT, load: () => userAgentReader('os'), mayGive: isName },
  device: {
    ...OF_USER_AGENT,
    load: () => userAgentReader('device'),
    values: ['desktop', 'mobile', 'tablet', 'tv', 'bot'],
  },
  host: { ...OF_URL, load: () => hostOf, mayGive: (text) => hostOf(`//${text}`) === text },
  path: { ...OF_URL, load: () => pathOf, mayGive: (text) => pathOf(text) === text },
  page: { ...OF_URL, load: () => pageOf, mayGive: (text) => pageOf(text) === text },
  query: { ...OF_URL, type: 'map', load: () => queryOf },
  traffic_type: { ...OF_URL, from: 'referrer', load: trafficTypeReader, values: TRAFFIC_TYPES },
  source: { ...OF_URL, from: 'referrer', load: sourceReader },
  hour_of_day: { type: 'integer', range: [0, 23], ofWallTime: (wallMs) => Math.floor(wallMs / HOUR_MS) % 24 },
  // The epoch was a Thursday.
  day_of_week: {
    type: 'integer',
    range: [1, 7],
    ofWallTime: (wallMs) => ((Math.floor(wallMs / (24 * HOUR_MS)) + 3) % 7) + 1,
  },
} satisfies Record<string, TextDerivation | TimeDerivation>;

export type DerivationName = keyof typeof ALL;

export const DERIVATIONS: Readonly<Record<DerivationName, TextDerivation | TimeDerivation>> = ALL;
