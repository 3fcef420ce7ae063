// The events of well-known trackers and servers, in which the meaning of each key is documented and need not be guessed.
import type { SampledKey } from './key-census';
import { words } from './key-names';

/** For each role, the paths to try in turn. A selector is written as plain keys, as in `event_params.page_location`. */
export interface Shape {
  readonly name: string;
  /** The sample must have one path of each list. */
  readonly marks: readonly (readonly string[])[];
  readonly visitor: readonly string[];
  /** Any event may have only one of the visitor's keys, even if the sample never shows that. */
  readonly needsAllVisitorKeys?: true;
  /** Events may have none of them, even if the sample never shows that. */
  readonly isAnonymous?: true;
  readonly time: readonly string[];
  readonly id?: readonly string[];
  readonly group: readonly string[];
  readonly url: readonly string[];
  readonly referrer: readonly string[];
  /** All that is worth adding up or averaging, where the shape has many numbers that are not. */
  readonly measures?: readonly string[];
}

const SHAPES: readonly Shape[] = [
  {
    name: 'Segment',
    marks: [words`anonymousId userId`, words`messageId originalTimestamp context.library.name`],
    visitor: words`anonymousId userId`,
    needsAllVisitorKeys: true,
    time: words`timestamp originalTimestamp receivedAt`,
    id: words`messageId`,
    group: words`event type`,
    url: words`context.page.url properties.url context.page.path properties.path`,
    referrer: words`context.page.referrer properties.referrer`,
  },
  {
    name: 'GA4',
    marks: [words`event_timestamp`, words`event_name`, words`user_pseudo_id event_params`],
    visitor: words`user_pseudo_id user_id`,
    // A visitor who refuses cookies has no id.
    isAnonymous: true,
    time: words`event_timestamp`,
    id: [],
    group: words`event_name`,
    url: words`event_params.page_location`,
    referrer: words`event_params.page_referrer`,
    measures: words`ecommerce.purchase_revenue event_params.engagement_time_msec`,
  },
  {
    name: 'Snowplow',
    marks: [words`collector_tstamp derived_tstamp`, words`domain_userid network_userid v_tracker`],
    visitor: words`domain_userid user_id network_userid`,
    time: words`derived_tstamp collector_tstamp`,
    id: words`event_id`,
    group: words`event_name event`,
    url: words`page_url page_urlpath`,
    referrer: words`page_referrer`,
    measures: words`tr_total se_value`,
  },
  {
    name: 'PostHog',
    marks: [words`distinct_id properties.distinct_id`, words`properties.$lib properties.$current_url`],
    visitor: words`distinct_id properties.distinct_id`,
    time: words`timestamp properties.$time`,
    id: words`uuid properties.$insert_id`,
    group: words`event`,
    url: words`properties.$current_url properties.$pathname`,
    referrer: words`properties.$referrer`,
  },
  {
    name: 'nginx',
    marks: [words`remote_addr remote_ip`, words`request request_uri`],
    visitor: words`remote_addr remote_ip`,
    time: words`time_iso8601 time_local msec time`,
    group: words`status response`,
    url: words`request_uri uri`,
    referrer: words`http_referer http_referrer referrer referer`,
  },
];

export function shapeOf(keys: readonly SampledKey[]): Shape | undefined {
  return SHAPES.find(({ marks }) => marks.every((paths) => keysAt(keys, paths).length > 0));
}

/** Those of the paths that the sample has, in the same order. */
export function keysAt(keys: readonly SampledKey[], paths: readonly string[] = []): SampledKey[] {
  return paths.flatMap((path) => keys.filter(({ steps }) => steps.join('.') === path));
}
