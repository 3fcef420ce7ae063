import type { VNode } from 'preact';
import { linkTo, type Params } from '../address';
import type { Catalogue, Rows, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { useAnswer } from '../api/use-answer';
import { Toolbar } from '../filter/toolbar';
import { Card } from '../parts/card';
import { Select } from '../parts/fields';
import { Answered, Empty } from '../parts/states';
import { describeRange, RangeControls } from '../range/range-controls';
import { useTableRange } from '../range/use-table-range';
import { DownloadButton } from './download-button';
import { measureOf } from './measures';
import { NoRows } from './no-rows';
import { TableFigures } from './table-figures';
import { TableRows } from './table-rows';

const PAGE_ROWS = 25;

export function TablesPage({ params, catalogue: { tables } }: { params: Params; catalogue: Catalogue }): VNode {
  const table = params.table === undefined ? tables.at(0) : tables.find(({ name }) => name === params.table);
  if (table) return <TableView key={table.name} table={table} tables={tables} params={params} />;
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
  const measure = hasWindows ? measureOf(table, params) : undefined;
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
        inEnglish={rows.error && !rows.value ? undefined : (rows.value?.where ?? '…')}
      >
        <Select
          label="Table"
          class="subject"
          value={table.name}
          options={tables.map(({ name }) => name)}
          onChange={(name) =>
            location.assign(linkTo('tables', { table: name, last: params.last, from: params.from, to: params.to }))
          }
        />
        <RangeControls range={range} step={hasWindows ? { asked: params.step } : undefined} />
      </Toolbar>
      <Answered answer={extent} of="the table">
        {(known) =>
          known.first === null ? (
            <NoRows table={table} />
          ) : (
            <>
              {measure && <TableFigures {...{ table, range, measure, params }} extent={known} />}
              <Card
                title="Rows"
                note={measure ? `${table.window}${groups}` : describeRange(range)}
                controls={<DownloadButton table={table.name} query={selection} />}
              >
                <Answered answer={rows} of="the rows" resetLink={linkTo('tables', { table: table.name })}>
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
