// docs/producers.md states each of these.

/** As sent, and again once unpacked. */
export const MAX_BODY_BYTES = 8 << 20;
export const MAX_EVENTS_PER_REQUEST = 20_000;
/** A batch's context is copied into each of its events, so a small body could unfold without end. */
export const MAX_UNFOLDED_BYTES = 24 << 20;
/** For a record that `input.split` takes apart. An input topic is only sure to take what one event may have. */
export const MAX_RECORD_BYTES = 1 << 20;
/** The whole file is held in memory. Databases of cities have a few hundred megabytes. */
export const MAX_GEOIP_BYTES = 1 << 30;
/** Of the addresses in `X-Forwarded-For`, from the last. */
export const MAX_PROXY_HOPS = 16;
/** Of all requests that are being read, or whose events wait for Kafka. */
export const MAX_HELD_BYTES = 64 << 20;
/** Under the 10 s after which Segment's Node library hangs up. */
export const KAFKA_DEADLINE_MS = 5000;
