import type { VNode } from 'preact';
import { linkTo } from '../address';
import type { Status, Table } from '../api/answers';
import { fixed, NONE } from '../format/numbers';
import { wallTime } from '../format/times';
import { Card } from '../parts/card';
import { Clipped, Grid, type GridColumn } from '../parts/grid';

interface Entry extends Pick<Table, 'name' | 'window' | 'groupBy' | 'completeUntil'> {
  readonly href: string;
}

export function TableList({
  tables,
  zone,
  status,
}: {
  tables: readonly Table[];
  zone: string;
  status?: Status;
}): VNode {
  // The status counts the tables of campaigns as one.
  const ofCampaigns = tables.find(({ window }) => window === null);
  const entries: Entry[] = [
    ...tables
      .filter(({ window }) => window !== null)
      .map((table) => ({ ...table, href: linkTo('tables', { table: table.name }) })),
    ...(ofCampaigns ? [{ ...ofCampaigns, name: 'campaigns', href: linkTo('campaigns') }] : []),
  ];
  const count = (title: string, outcome: 'counted' | 'skipped' | 'late'): GridColumn<Entry> => ({
    title,
    class: 'number',
    cell: ({ name }) => fixed(status?.tables[name]?.[outcome] ?? null),
  });
  const columns: GridColumn<Entry>[] = [
    { title: 'Table', class: 'lead', cell: ({ name, href }) => <a href={href}>{name}</a> },
    { title: 'Window', cell: ({ window }) => window ?? NONE },
    { title: 'Grouped by', class: 'key-list', cell: ({ groupBy }) => <Clipped text={groupBy.join(', ') || NONE} /> },
    ...(status ? [count('Counted', 'counted'), count('Skipped', 'skipped'), count('Late', 'late')] : []),
    { title: 'Complete until', class: 'number double', cell: ({ completeUntil }) => wallTime(completeUntil, zone) },
  ];
  return (
    <Card title="Tables" note={`Times are in ${zone}`}>
      <Grid label="Tables" columns={columns} items={entries} stacks />
    </Card>
  );
}
