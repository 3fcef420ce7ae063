import type { ComponentChildren, VNode } from 'preact';
import { linkWith } from '../address';
import type { Column, Row, Rows, Table } from '../api/answers';
import { counted, fixed, NONE } from '../format/numbers';
import { wallTime } from '../format/times';
import { Clipped, Grid, type GridColumn } from '../parts/grid';
import { Empty } from '../parts/states';

interface TableRowsProps {
  readonly table: Table;
  readonly page: Rows;
  readonly zone: string;
  readonly isFirstPage: boolean;
}

export function TableRows({ table, page: { rows, next }, zone, isFirstPage }: TableRowsProps): VNode {
  if (rows.length === 0 && isFirstPage) return <Empty title="No rows">None is in this range and filter.</Empty>;
  const hasWindows = table.window !== null;
  const isOpen = (row: Row): boolean =>
    hasWindows && (table.completeUntil === null || (row.window_end as string) > table.completeUntil);
  const columns = table.columns.map((column) => gridColumnOf(table, column, rows, zone));
  const state: GridColumn<Row> = {
    title: 'State',
    class: 'state-cell',
    cell: (row) => <span class={`tag ${isOpen(row) ? 'open' : ''}`}>{isOpen(row) ? 'Open' : 'Complete'}</span>,
  };
  return (
    <>
      <Grid
        label={`Rows of ${table.name}`}
        columns={hasWindows ? [state, ...columns] : columns}
        items={rows}
        classOf={(row) => (isOpen(row) ? 'open' : undefined)}
      />
      <footer>
        <span class="muted">
          {counted(rows.length, 'row')}
          {rows.some(isOpen) && '. Open ones may still change.'}
        </span>
        <nav class="controls" aria-label="Pages of rows">
          <PageLink href={isFirstPage ? undefined : linkWith({})}>{hasWindows ? 'Newest' : 'First'}</PageLink>
          <PageLink href={next === null ? undefined : linkWith({ cursor: next })}>
            {hasWindows ? 'Older' : 'Next'}
          </PageLink>
        </nav>
      </footer>
    </>
  );
}

function PageLink({ href, children }: { href?: string; children: ComponentChildren }): VNode {
  return href === undefined ? (
    <button disabled>{children}</button>
  ) : (
    <a class="button" href={href}>
      {children}
    </a>
  );
}

function gridColumnOf(
  table: Table,
  { name, type, aggregate }: Column,
  rows: readonly Row[],
  zone: string,
): GridColumn<Row> {
  if (type === 'time') {
    const precision =
      table.everyMs !== null && rows.every((row) => String(row[name]).endsWith(':00.000Z')) ? 'minute' : 'second';
    return {
      title: name,
      class: name === 'window_end' && table.windowMs !== null ? 'time minor' : 'time',
      cell: (row) => wallTime(row[name] as string, zone, precision),
    };
  }
  if (['mean', 'stddev', 'percentile', 'median'].includes(aggregate ?? '')) {
    const places = rows.some((row) => Math.abs(Number(row[name])) >= 1) ? 2 : 6;
    return {
      title: name,
      class: 'number',
      cell: (row) => <span title={String(row[name] ?? '')}>{fixed(row[name] as string | null, places)}</span>,
    };
  }
  if (type === 'integer' || type === 'decimal') {
    // As many places as any row needs, so that the points line up and nothing is rounded.
    const places = Math.max(
      type === 'decimal' ? 2 : 0,
      ...rows.map((row) => String(row[name]).split('.')[1]?.length ?? 0),
    );
    return { title: name, class: 'number', cell: (row) => fixed(row[name] as number | string | null, places) };
  }
  const textOf = (row: Row): string => (type === 'map' ? JSON.stringify(row[name]) : String(row[name]));
  return { title: name, cell: (row) => (row[name] === null ? NONE : <Clipped text={textOf(row)} />) };
}
