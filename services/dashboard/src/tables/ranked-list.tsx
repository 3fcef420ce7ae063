import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { linkWith, type Params } from '../address';
import type { Row, Table, Totals } from '../api/answers';
import { isHeldTo, toggled } from '../filter/value-filter';
import { Card } from '../parts/card';
import { Clipped } from '../parts/grid';
import { Answered, Empty } from '../parts/states';
import {
  BOUNCES,
  type Measure,
  nameOf,
  quantitiesOf,
  ratio,
  ROWS,
  uses,
  valueOf,
  whyOmitted,
  writerOf,
} from './measures';
import { useTotals } from './use-roll-ups';

const FEW_ENTRIES = 6;
const MANY_ENTRIES = 100;

interface RankedListProps {
  readonly table: Table;
  readonly selection: Params;
  readonly field: string;
  readonly measure: Measure;
  readonly orderBy?: string;
}

/**
 * The column that ranks groups. A ratio is ranked by its divisor, or one order of one visit would top the list. If the
 * column does not add up over the table it may still do so in each group, and the service picks the first that does.
 */
export function rankingColumnOf({ of, per }: Measure, { omitted }: Totals): string | undefined {
  const { name } = per ?? of;
  return name === BOUNCES ? ROWS : omitted.some(({ column }) => column === name) ? undefined : name;
}

/** The top values of a field. A click on one filters the page by it, and a second click undoes that. */
export function RankedList(props: RankedListProps): VNode {
  const { table, selection, field, measure, orderBy } = props;
  const [count, setCount] = useState(FEW_ENTRIES);
  // Bounces are asked for by naming the values in an address, which has room for few.
  const withBounces = uses(measure, BOUNCES);
  const limit = withBounces ? Math.min(count, 3 * FEW_ENTRIES) : count;
  const answer = useTotals(table, { ...selection, by: field, orderBy, limit: String(limit + 1) }, withBounces);
  const hasMore = (answer.value?.groups.length ?? 0) > FEW_ENTRIES;
  const toggle = hasMore && (
    <button class="plain" onClick={() => setCount(count === FEW_ENTRIES ? MANY_ENTRIES : FEW_ENTRIES)}>
      {count === FEW_ENTRIES ? 'More' : 'Fewer'}
    </button>
  );
  return (
    <Card title={`By ${field}`} controls={toggle}>
      <Answered answer={answer} of="the list">
        {({ groups, omitted }) => (
          <Entries {...props} orderBy={answer.query.orderBy} groups={groups.slice(0, limit)} omitted={omitted} />
        )}
      </Answered>
    </Card>
  );
}

function Entries(props: RankedListProps & Pick<Totals, 'groups' | 'omitted'>): VNode {
  const { table, selection, field, measure, orderBy, groups, omitted } = props;
  if (groups.length === 0) return <Empty title="No rows">None is in this range and filter.</Empty>;
  const quantities = quantitiesOf(table);
  const columnsFirst = quantities.toSorted((a, b) => Number(a.name.startsWith('_')) - Number(b.name.startsWith('_')));
  const ranked = columnsFirst.find(({ name }) => (orderBy ? name === orderBy : name in groups[0]));
  const lacking = omitted.find(({ column }) => uses(measure, column) && !(column in groups[0]));
  const why = lacking && `${lacking.column} does not add up here. ${whyOmitted(table, lacking)}`;
  if (ranked === undefined) return <Empty title="Nothing to rank by">{why}</Empty>;

  const shown = [ratio(ranked), ...(lacking || measure.label === ranked.label ? [] : [measure])];
  const writers = shown.map((it) => writerOf(it, groups));
  const sizeOf = (group: Row): number => Math.abs(valueOf(shown[0], group) ?? 0);
  const greatest = Math.max(...groups.map(sizeOf)) || 1;
  return (
    <>
      <nav class={`ranking measures-${shown.length}`} aria-label={`Values of ${field}`}>
        <p class="muted">
          <span />
          {shown.map(({ label }) => (
            <span class="number">{label}</span>
          ))}
        </p>
        {groups.map((group) => (
          <a
            key={JSON.stringify(group[field])}
            href={linkWith({ where: toggled(selection.where, field, group[field]) })}
            aria-current={isHeldTo(selection.where, field, group[field])}
          >
            <i style={{ width: `${(100 * sizeOf(group)) / greatest}%` }} />
            <Clipped text={nameOf(group[field])} />
            {writers.map((write) => (
              <span class="number">{write(group)}</span>
            ))}
          </a>
        ))}
      </nav>
      {why && <p class="footnote">{why}</p>}
    </>
  );
}
