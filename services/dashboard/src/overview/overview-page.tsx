import type { VNode } from 'preact';
import { linkTo, type Params } from '../address';
import type { Catalogue, Status, Table } from '../api/answers';
import { useAnswer } from '../api/use-answer';
import { zoneOf } from '../format/times';
import { Card } from '../parts/card';
import { Answered, Notice } from '../parts/states';
import { stepName } from '../range/range';
import { describeRange } from '../range/range-controls';
import { useTableRange } from '../range/use-table-range';
import { defaultMeasures } from '../tables/measures';
import { NoRows } from '../tables/no-rows';
import { TableChart } from '../tables/table-chart';
import { Health } from './health';
import { Outcomes } from './outcomes';
import { RecentRejects } from './recent-rejects';
import { TableList } from './table-list';

const STATUS_EVERY_MS = 1000;
const MAX_SHOWN_WARNINGS = 6;

export function OverviewPage({ params, catalogue: { tables } }: { params: Params; catalogue: Catalogue }): VNode {
  const status = useAnswer<Status>('v1/status', {}, STATUS_EVERY_MS);
  const zone = zoneOf(params.tz);
  const first = tables.find(({ window }) => window !== null);
  const chart = first && <FirstTable table={first} params={params} />;

  if (status.error?.status === 403) {
    return (
      <>
        <Notice tone="neutral" title="This key is limited to some accounts">
          <p>The pipeline's health and its rejects tell of them all, so they are not shown.</p>
        </Notice>
        {chart}
        <TableList tables={tables} zone={zone} />
      </>
    );
  }
  return (
    <Answered answer={status} of="the status">
      {(value) => (
        <>
          <Health status={value} />
          {value.warnings.length > 0 && <Silences status={value} />}
          <div class={chart ? 'wide-and-narrow' : undefined}>
            {chart}
            <Outcomes status={value} />
          </div>
          <TableList tables={tables} zone={zone} status={value} />
          <RecentRejects nowMs={Date.parse(value.at)} zone={zone} />
        </>
      )}
    </Answered>
  );
}

function Silences({ status: { warnings } }: { status: Status }): VNode {
  return (
    <Notice tone="warning" title="Some tables or fields get nothing from the events">
      {warnings.slice(0, MAX_SHOWN_WARNINGS).map(({ message }) => (
        <p key={message}>{message}</p>
      ))}
      {warnings.length > MAX_SHOWN_WARNINGS && <p>windrow status lists {warnings.length - MAX_SHOWN_WARNINGS} more.</p>}
    </Notice>
  );
}

function FirstTable({ table, params }: { table: Table; params: Params }): VNode {
  const { extent, range } = useTableRange(table, params);
  const note = extent.value?.first && `By ${stepName(range.step, range.windows)}, ${describeRange(range)}`;
  return (
    <Card title={table.name} note={note} controls={<a href={linkTo('tables', { table: table.name })}>Explore</a>}>
      <Answered answer={extent} of="the chart">
        {({ first }) =>
          first === null ? (
            <NoRows table={table} />
          ) : (
            <TableChart table={table} range={range} measures={defaultMeasures(table)} />
          )
        }
      </Answered>
    </Card>
  );
}
