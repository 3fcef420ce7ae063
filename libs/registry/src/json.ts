import type { Transcoder } from './schema';

/** The payload is JSON already, and the route stage checks it as it does any other. */
export const jsonTranscoder: Transcoder = (bytes, start, end, json) => {
  if (start < end && bytes[start] <= 1) throw new Error('it is not JSON');
  json.raw(bytes, start, end);
};
