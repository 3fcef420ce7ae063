import { Cells, RowShape } from '@windrow/aggregates';
import { ByteReader, ByteWriter, writeScalar } from '@windrow/bytes';
import { fromJson } from '@windrow/events';
import { summaryJson } from '@windrow/topics';
import fc from 'fast-check';
import { RowRecords } from './row-records';

const [URL_FIELD, N_FIELD] = [
  { name: 'url', type: 'text' },
  { name: 'n', type: 'integer' },
];
const table = {
  name: 't',
  groupBy: [URL_FIELD, N_FIELD, { name: 'flag', type: 'boolean' }],
  byVisitor: false,
  columns: [
    { name: 'total', kind: 'sum', field: N_FIELD },
    { name: 'average', kind: 'mean', field: { name: 'd', type: 'decimal' } },
    { name: 'page', kind: 'last', field: URL_FIELD },
  ],
};

test('a record is byte for byte what summaryJson gives for the row', () => {
  const shape = new RowShape(table);
  const records = new RowRecords(table, shape);
  const texts = fc.oneof(fc.string({ minLength: 1, maxLength: 300 }), fc.string({ minLength: 1, unit: 'binary' }));
  const numbers = fc.oneof(fc.maxSafeInteger(), fc.bigInt(2n ** 53n, 2n ** 63n).map(String));
  const property = fc.property(texts, numbers, fc.boolean(), fc.nat(3), (url, n, flag, startMs) => {
    const values = [fromJson('text', url), fromJson('integer', n), fromJson('boolean', flag)];
    const key = new ByteWriter();
    for (const value of values) writeScalar(key, value);
    const cells = new Cells();
    shape.clear(cells, cells.append(shape.cells.length));
    const fed = [values[1], values[1], values[0]];
    if (flag) shape.columns.forEach(({ aggregate, at }, index) => aggregate.add(cells, at, fed[index], 5));

    const row = { window_start: new Date(startMs).toISOString(), window_end: new Date(9).toISOString(), url, n, flag };
    const written = [
      records.deletion(startMs, 9, new ByteReader(key.view())),
      records.change(startMs, 9, new ByteReader(key.view()), cells, 0),
    ];
    expect(written.map(String)).toEqual([
      summaryJson({ op: 'delete', table: 't', row }),
      summaryJson({ op: 'add', table: 't', row: shape.writeJson(cells, 0, { ...row }) }),
    ]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
