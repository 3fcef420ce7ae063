// docs/producers.md states each of these.

/** As sent, and again once unpacked. */
export const MAX_BODY_BYTES = 8 << 20;
export const MAX_EVENTS_PER_REQUEST = 20_000;
/** A batch's context is copied into each of its events, so a small body could unfold without end. */
export const MAX_UNFOLDED_BYTES = 24 << 20;
/** Of all requests that are being read, or whose events wait for Kafka. */
export const MAX_HELD_BYTES = 64 << 20;
/** Under the 10 s after which Segment's Node library hangs up. */
export const KAFKA_DEADLINE_MS = 5000;
