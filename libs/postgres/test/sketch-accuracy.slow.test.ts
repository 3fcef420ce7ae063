// Needs Postgres only. Sketches go through the upsert in parts, and are compared with what Postgres makes of the raw values.
import { BITMAP_BITS, Cells } from '@windrow/aggregates';
import { relationsOf } from '@windrow/operators';
import { SeededRandom } from '@windrow/runtime';
import { valuesBehind } from '../../aggregates/src/sketches/bitmap';
import { onDay, schemas, table } from './schema';

const newSchema = schemas();
const DAYS = [0, 1, 2];

/** An increment in which every column has taken in `valueAt` of each index below `count`. */
function incrementOf(schema, day, url, count, valueAt) {
  const { shape } = relationsOf(schema.definition.plan)[0].windowed;
  const cells = new Cells();
  shape.clear(cells, cells.append(shape.cells.length));
  for (let index = 0; index < count; index++) {
    const value = valueAt(index);
    for (const { aggregate, at } of shape.columns) aggregate.add(cells, at, value, 0);
  }
  return shape.writeJson(cells, 0, onDay(day, { url }));
}

test('percentiles are within 1% of percentile_disc, in a row and rolled up', async () => {
  const fractions = [0, 0.01, 0.25, 0.5, 0.9, 0.95, 0.99, 0.999, 1];
  const columns = Object.fromEntries(fractions.map((at, index) => [`p${index}`, { percentile: 'n', at }]));
  const schema = await newSchema({ t: table(columns) });
  const random = new SeededRandom(1);
  const uniform = () => (random.below(2 ** 30) + 0.5) / 2 ** 30;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const inMillionths = {
    latency: () => 1e6 * Math.round(Math.exp(6 + normal())),
    price: () => 1e4 * random.below(100_000),
    signed: () => Math.round(1e8 * normal()),
    tiny: () => random.below(2000),
    tail: () => Math.round(Math.min(1e15, 1e3 / uniform() ** 2)),
    twins: () => Math.round((random.chance(0.5) ? 1e5 : 1e11) * (1 + uniform())),
  };
  await schema.sql('create table $schema.raw (window_start timestamptz, url text, n numeric)');
  for (let part = 0; part < 3; part++) {
    const rows = [];
    for (const [name, next] of Object.entries(inMillionths)) {
      for (const [day, count] of DAYS.flatMap((day) => [1, 10, 300, 5000].map((count) => [day, count]))) {
        const values = Array.from({ length: count }, next);
        const row = rows[rows.push(incrementOf(schema, day, `${name} ${count}`, count, (index) => values[index])) - 1];
        const insert = `insert into ${schema.name}.raw select $1, $2, unnest($3::numeric[]) * 0.000001`;
        await schema.postgres.query(insert, [row.window_start, row.url, values]);
      }
    }
    await schema.write({ t: rows });
  }

  const exact = `percentile_disc(array[${fractions}]) within group (order by n) as exact`;
  const worstOf = async (keys, estimates) => {
    const [[count, worst]] = await schema.sql(
      `select count(*)::int, max(abs(estimate - value) / greatest(abs(value), 1e-9))::float8
       from (${estimates}) as sketched join (select ${keys}, ${exact} from $schema.raw group by ${keys}) as raw using (${keys}),
       unnest(estimates, exact) as pair (estimate, value) where estimate is not null`,
    );
    return { count, worst };
  };
  const rolledUp = fractions.map((at) => `$schema.percentile($schema.histogram_sum(p0), ${at})`);
  const errors = [
    await worstOf('window_start, url', `select *, array[${Object.keys(columns)}] as estimates from $schema.t`),
    await worstOf('url', `select url, array[${rolledUp}] as estimates from $schema.t$sketches group by url`),
    await worstOf(
      'window_start',
      `select window_start, array[${rolledUp}] as estimates from $schema.t$sketches group by 1`,
    ),
  ];
  expect(errors.map(({ count }) => count)).toEqual([72, 24, 3].map((rows) => rows * fractions.length));
  for (const { worst } of errors) expect(worst).toBeLessThan(0.01);
});

test.each([
  ['ids that count up', 'integer', (id) => id],
  ['names that differ in their ends', 'text', (id) => `visitor-${id}`],
])('distinct %s are within 2%% RMS at each size, in a row and rolled up', async (_, type, valueOf) => {
  const schema = await newSchema({ t: table({ d: { distinct: 'n' } }) }, { fields: { url: 'text', n: type } });
  const trialsBySize = { 12: 100, 120: 100, 1200: 100, 12_000: 40, 60_000: 25 };
  // Each day has `size` values, half of them new, in two increments that share a third. So three days have twice as many.
  for (const part of [0, 1]) {
    let first = 0;
    const rows = Object.entries(trialsBySize).flatMap(([size, trials]) =>
      Array.from({ length: trials }, () => (first += 2 * size)).flatMap((id) =>
        DAYS.map((day) => {
          const from = id + (day * size) / 2 + (part * size) / 3;
          return incrementOf(schema, day, `${size} ${id}`, (2 * size) / 3, (index) => valueOf(from + index));
        }),
      ),
    );
    await schema.write({ t: rows });
  }
  const errorsOf = (estimates, times) =>
    schema.sql(
      `select size * ${times}, sqrt(avg((d::float8 / size / ${times} - 1) ^ 2))
       from (select split_part(url, ' ', 1)::int as size, d from (${estimates}) as estimates) as sized group by size order by size`,
    );
  const errors = [
    ...(await errorsOf('select * from $schema.t', 1)),
    ...(await errorsOf('select url, $schema.distinct_count(bit_or(d)) as d from $schema.t$sketches group by url', 2)),
  ];
  expect(errors).toHaveLength(10);
  for (const [, rms] of errors) expect(rms).toBeLessThan(0.02);
});

test('Postgres and the engine make the same count of a bitmap, up to a billion values', async () => {
  const schema = await newSchema({ t: table({ d: { distinct: 'n' } }) });
  const counts = await schema.sql(
    `select ones, $schema.distinct_count((~ b'0'::bit(${BITMAP_BITS})) << (${BITMAP_BITS} - ones))::float8
     from generate_series(0, 39500) as ones`,
  );
  expect(counts.at(-1)[1]).toBeGreaterThan(1e9);
  expect(counts.filter(([ones, count]) => count !== valuesBehind(ones))).toEqual([]);
});
