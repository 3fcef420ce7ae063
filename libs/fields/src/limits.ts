export const MAX_EVENT_BYTES = 1 << 20;
/** Hundreds of fields may read one value, and each that is a map or has escapes takes a copy. */
export const MAX_FIELDS_BYTES = 32 << 20;
export const FIELDS_TOO_LARGE = `The event's fields take more than the limit of ${MAX_FIELDS_BYTES} bytes together.`;
/** For a record that holds many events. */
export const MAX_SPLIT_BYTES = 16 << 20;
export const MAX_SPLIT_EVENTS = 10_000;
