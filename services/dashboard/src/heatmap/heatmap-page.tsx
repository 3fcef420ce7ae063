import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { change, linkTo, linkWith, type Params, pin } from '../address';
import type { Catalogue, Heatmap, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { useAnswer } from '../api/use-answer';
import { Toolbar } from '../filter/toolbar';
import { counted, exact, fixed, share } from '../format/numbers';
import { Card } from '../parts/card';
import { Input, Select } from '../parts/fields';
import { Clipped, Grid, type GridColumn } from '../parts/grid';
import { Answered, Empty } from '../parts/states';
import { describeRange, RangeControls } from '../range/range-controls';
import { useTableRange } from '../range/use-table-range';
import { HeatStage } from './heat-stage';

const HEAT_EVERY_MS = 1500;
const HOTTEST_CELLS = 5;

const EXAMPLE = `fields:
  event: text
  path: { type: text, derive: path }
  page_width: integer
  x: { type: integer, bucket: 10 }
  y: { type: integer, bucket: 10 }
tables:
  click_cells:
    groupBy: [page_width, path, x, y]
    window: { tumbling: 1h }
    where: { event: click }
    columns:
      clicks: { count: events }`;

export function HeatmapPage({ params, catalogue }: { params: Params; catalogue: Catalogue }): VNode {
  const tables = catalogue.tables.filter(({ heatmap }) => heatmap);
  const table = tables.find(({ name }) => name === params.table) ?? tables.at(0);
  if (table) return <HeatmapView table={table} tables={tables} params={params} />;
  return (
    <div class="state">
      <b>No table makes a heatmap</b>
      <p>
        Add one like this to the pipeline file, and run <code>windrow apply</code>.
      </p>
      <pre tabIndex={0}>{EXAMPLE}</pre>
    </div>
  );
}

function HeatmapView({ table, tables, params }: { table: Table; tables: readonly Table[]; params: Params }): VNode {
  const { range } = useTableRange(table, params);
  const { page, width, where } = params;
  const answer = useAnswer<Heatmap>(
    tablePath(table.name, 'heatmap'),
    { ...range.bounds, page, width, where },
    HEAT_EVERY_MS,
  );
  const busiest = answer.isStale ? undefined : answer.value?.page;
  useEffect(() => {
    if (page === undefined && busiest) pin({ page: busiest });
  }, [page, busiest]);

  const fields = table.columns.filter(({ name }) => table.groupBy.includes(name));
  return (
    <>
      <Toolbar fields={fields} where={where} inEnglish={answer.value?.where}>
        <Select
          label="Page"
          class="subject"
          value={page ?? ''}
          options={page ? (answer.value?.pages.map((it) => it.page) ?? []) : [['', 'None']]}
          onChange={(chosen) => change({ page: chosen })}
        />
        {tables.length > 1 && (
          <Select
            label="Table"
            value={table.name}
            options={tables.map(({ name }) => name)}
            onChange={(name) => location.assign(linkTo('heatmap', { table: name }))}
          />
        )}
        <Input
          label="Page width"
          class="short"
          type="number"
          value={width ?? ''}
          placeholder={String(answer.value?.width ?? '')}
          onCommit={(typed) => change({ width: typed })}
        />
        <RangeControls range={range} />
      </Toolbar>
      <Answered answer={answer} of="the heatmap">
        {(heatmap) =>
          heatmap.page === null ? (
            <Empty title="No clicks">
              None is in this range and filter. The tracker's clicks appear here within seconds.
            </Empty>
          ) : (
            <div class="wide-and-narrow heat-layout">
              <Card
                title={counted(heatmap.clicks, 'click')}
                note={describeRange(range)}
                controls={
                  heatmap.pageUrl && (
                    <a href={heatmap.pageUrl} target="_blank" rel="noreferrer">
                      Open the page
                    </a>
                  )
                }
              >
                <HeatStage heatmap={heatmap} />
              </Card>
              <div class="column">
                <PageList heatmap={heatmap} />
                {heatmap.cells.length > 0 && <HottestCells heatmap={heatmap} />}
              </div>
            </div>
          )
        }
      </Answered>
    </>
  );
}

function PageList({ heatmap: { page: current, pages } }: { heatmap: Heatmap }): VNode {
  return (
    <Card title="Pages" note="By clicks">
      <nav class="ranking" aria-label="Pages by clicks">
        {pages.map(({ page, clicks }) => (
          <a
            key={page}
            href={linkWith({ page })}
            aria-current={page === current}
            aria-label={`${page}, ${counted(clicks, 'click')}`}
          >
            <i style={{ width: `${(100 * clicks) / pages[0].clicks}%` }} />
            <Clipped text={page} />
            <span class="number">{fixed(clicks)}</span>
          </a>
        ))}
      </nav>
    </Card>
  );
}

function HottestCells({ heatmap }: { heatmap: Heatmap }): VNode {
  const columns: GridColumn<Heatmap['cells'][number]>[] = [
    { title: 'x, y', cell: ({ x, y }) => `${exact(x)}, ${exact(y)}` },
    { title: 'Clicks', class: 'number', cell: ({ clicks }) => fixed(clicks) },
    { title: 'Share', class: 'number', cell: ({ clicks }) => share(clicks, heatmap.clicks) },
  ];
  return (
    <Card title="Hottest cells">
      <Grid label="Hottest cells" columns={columns} items={heatmap.cells.slice(0, HOTTEST_CELLS)} />
    </Card>
  );
}
