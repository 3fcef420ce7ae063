import type { VNode } from 'preact';
import type { Table } from '../api/answers';
import { Empty } from '../parts/states';

export function NoRows({ table }: { table: Table }): VNode {
  return (
    <Empty title={`${table.name} has no rows yet`}>
      {table.write === 'final'
        ? 'Its rows are written when their windows complete.'
        : 'A row appears within seconds of the events that make it. The overview says if the table skips them all.'}
    </Empty>
  );
}
