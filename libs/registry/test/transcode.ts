import { ByteWriter } from '@windrow/bytes';

/** The JSON of a payload. It lies among other bytes, as in a batch, so that a read past its end would find something. */
export function transcode(transcoder, payload) {
  const json = new ByteWriter();
  const bytes = Buffer.concat([Buffer.alloc(3, 2), Buffer.from(payload), Buffer.alloc(50, 2)]);
  transcoder(bytes, 3, 3 + payload.length, json);
  return json.view().toString();
}
