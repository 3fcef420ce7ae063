import type { VNode } from 'preact';
import { change, type Params } from '../address';
import type { Extent, Table } from '../api/answers';
import { Card } from '../parts/card';
import { Select } from '../parts/fields';
import { type Range, stepName } from '../range/range';
import { FunnelCard } from './funnel-card';
import { BOUNCES, groupsOf, type Measure, quantitiesOf } from './measures';
import { RankedList, rankingColumnOf } from './ranked-list';
import { TableChart } from './table-chart';
import { TotalsCard } from './totals-card';
import { useTotals } from './use-roll-ups';

/** Each is a query that is asked again and again. */
const MAX_LISTS = 6;

interface TableFiguresProps {
  readonly table: Table;
  readonly extent: Extent;
  readonly range: Range;
  readonly measure: Measure;
  readonly params: Params;
}

/** What a windowed table adds up to over the range: in all, by each of its groups, and over time. */
export function TableFigures({ table, extent, range, measure, params: { by, where } }: TableFiguresProps): VNode {
  const quantities = quantitiesOf(table);
  const selection = { ...range.bounds, where };
  const hasBounces = quantities.some(({ name }) => name === BOUNCES);
  const totals = useTotals(table, selection, hasBounces);
  const orderBy = totals.value && rankingColumnOf(measure, totals.value);
  const groups = groupsOf(table);
  // A list of visitors costs most and says least, and the cells of a heatmap have a page of their own.
  const listed = (table.heatmap ? groups.slice(0, -2) : groups).filter(
    (name) => name !== table.visitorKey || groups.length === 1,
  );

  const options = quantities.map(({ name, label }) => [name, label] as const);
  const measureControls = (
    <>
      <Select
        label="Show"
        class="inline"
        value={measure.of.name}
        options={options}
        onChange={(column) => change({ column, per: measure.per?.name === column ? undefined : measure.per?.name })}
      />
      <Select
        label="per"
        class="inline"
        value={measure.per?.name ?? ''}
        options={[['', 'Nothing'], ...options.filter(([name]) => name !== measure.of.name)]}
        onChange={(per) => change({ column: measure.of.name, per })}
      />
    </>
  );
  const splitControl = groups.length > 0 && (
    <Select
      label="Split by"
      class="inline"
      value={by ?? ''}
      options={[['', 'Nothing'], ...groups]}
      onChange={(chosen) => change({ by: chosen })}
    />
  );
  return (
    <>
      <TotalsCard {...{ table, extent, range, where, measure }} answer={totals} controls={measureControls} />
      {table.funnel && <FunnelCard table={table} selection={selection} by={by} controls={splitControl} />}
      {totals.value && listed.length > 0 && (
        <div class="lists">
          {listed.slice(0, MAX_LISTS).map((field) => (
            <RankedList key={field} {...{ table, selection, field, measure, orderBy }} />
          ))}
        </div>
      )}
      <Card
        title="Over time"
        note={`${measure.label}, by ${stepName(range.step, range.windows)}`}
        controls={splitControl}
      >
        <TableChart {...{ table, range, by, orderBy, where }} measures={[measure]} />
      </Card>
    </>
  );
}
