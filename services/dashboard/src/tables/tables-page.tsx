import type { VNode } from 'preact';
import { change, linkTo, type Params } from '../address';
import type { Catalogue, Rows, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { useAnswer } from '../api/use-answer';
import { Toolbar } from '../filter/toolbar';
import { Card } from '../parts/card';
import { type Option, Select } from '../parts/fields';
import { Answered, Empty } from '../parts/states';
import type { Range } from '../range/range';
import { describeRange, RangeControls } from '../range/range-controls';
import { useTableRange } from '../range/use-table-range';
import { DownloadButton } from './download-button';
import { NoRows } from './no-rows';
import { chartableColumns, defaultColumns, TableChart } from './table-chart';
import { TableRows } from './table-rows';

const PAGE_ROWS = 25;

export function TablesPage({ params, catalogue: { tables } }: { params: Params; catalogue: Catalogue }): VNode {
  const table = params.table === undefined ? tables.at(0) : tables.find(({ name }) => name === params.table);
  if (table) return <TableView table={table} tables={tables} params={params} />;
  if (tables.length === 0) return <Empty title="This key may read no table" />;
  return (
    <Empty title={`There is no table ${params.table}`}>
      <a href={linkTo('tables')}>See the tables that there are</a>
    </Empty>
  );
}

function TableView({ table, tables, params }: { table: Table; tables: readonly Table[]; params: Params }): VNode {
  const { extent, range } = useTableRange(table, params);
  const hasWindows = table.window !== null;
  const selection = { ...range.bounds, where: params.where };
  const order = hasWindows ? 'desc' : 'asc';
  const rows = useAnswer<Rows>(tablePath(table.name, 'rows'), {
    ...selection,
    order,
    limit: String(PAGE_ROWS),
    cursor: params.cursor,
  });
  const groups = table.groupBy.length > 0 ? `, by ${table.groupBy.join(', ')}` : '';

  return (
    <>
      <Toolbar
        fields={table.columns.filter(({ type }) => type !== 'time')}
        where={params.where}
        inEnglish={rows.value?.where}
      >
        <Select
          label="Table"
          class="subject"
          value={table.name}
          options={tables.map(({ name }) => name)}
          onChange={(name) => location.assign(linkTo('tables', { table: name }))}
        />
        <RangeControls range={range} step={hasWindows ? { asked: params.step } : undefined} />
      </Toolbar>
      <Answered answer={extent} of="the table">
        {({ first }) =>
          first === null ? (
            <NoRows table={table} />
          ) : (
            <>
              {hasWindows && <ChartCard table={table} range={range} params={params} />}
              <Card
                title="Rows"
                note={hasWindows ? `${table.window}${groups}` : describeRange(range)}
                controls={<DownloadButton table={table.name} query={selection} />}
              >
                <Answered answer={rows} of="the rows">
                  {(page) => <TableRows table={table} page={page} zone={range.zone} isFirstPage={!params.cursor} />}
                </Answered>
              </Card>
            </>
          )
        }
      </Answered>
    </>
  );
}

function ChartCard({
  table,
  range,
  params: { column, by, where },
}: {
  table: Table;
  range: Range;
  params: Params;
}): VNode {
  const names = chartableColumns(table).map(({ name }) => name);
  const columns =
    column !== undefined && names.includes(column) ? [column] : defaultColumns(table).slice(0, by ? 1 : undefined);
  const together: Option[] = !by && defaultColumns(table).length > 1 ? [['', 'All event counts']] : [];
  const controls = names.length > 0 && (
    <>
      <Select
        label="Show"
        class="inline"
        value={columns.length > 1 ? '' : columns[0]}
        options={[...together, ...names]}
        onChange={(chosen) => change({ column: chosen })}
      />
      <Select
        label="Split by"
        class="inline"
        value={by ?? ''}
        options={[['', 'Nothing'], ...table.groupBy]}
        onChange={(chosen) => change({ by: chosen })}
      />
    </>
  );
  return (
    <Card title="Over time" note={describeRange(range)} controls={controls}>
      <TableChart table={table} range={range} columns={columns} by={by} where={where} />
    </Card>
  );
}
