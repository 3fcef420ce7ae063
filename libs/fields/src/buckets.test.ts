import { EventBatch, toJson } from '@windrow/events';
import { EventDecoder } from './event-decoder';

const ARRIVAL_MS = Date.UTC(2026, 0, 5);

function read(type, bucket, json) {
  const fields = [
    { name: 'uuid', type: 'text', from: 'uuid' },
    { name: 'x', type, from: 'x', bucket },
  ];
  const batch = new EventBatch(fields);
  const decoder = new EventDecoder({ visitor: 'uuid', time: 'timestamp', maxFutureMs: 0 }, fields, batch);
  const end = batch.text.raw(Buffer.from(`{"uuid":"u","x":${json}}`)).length;
  return decoder.decode(0, 0, end, -1, ARRIVAL_MS) ?? toJson(type, batch.column('x').get(0));
}

test.each([
  ['integer', 20, '0', 0],
  ['integer', 20, '19', 0],
  ['integer', 20, '20', 20],
  ['integer', 20, '"459"', 440],
  ['integer', 20, '-1', -20],
  ['integer', 20, '-20', -20],
  ['integer', 20, 'null', null],
  ['integer', 10, '9223372036854775807', '9223372036854775800'],
  ['integer', 10, '-9007199254740991', '-9007199254741000'],
  ['integer', 2, '-9223372036854775808', '-9223372036854775808'],
  ['integer', 10, '-9223372036854775808', expect.stringContaining('below the least 64-bit integer')],
  ['integer', 20, '1.5', expect.stringContaining('not a whole number')],
  ['decimal', '0.1', '0.3', '0.3'],
  ['decimal', '0.25', '19.99', '19.75'],
  ['decimal', '0.25', '-0.01', '-0.25'],
  ['decimal', '10', '123456789012345678901.5', '123456789012345678900'],
])('%s in buckets of %j: %s gives %j', (type, bucket, json, expected) => {
  expect(read(type, bucket, json)).toEqual(expected);
});
