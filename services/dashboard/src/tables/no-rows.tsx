import type { VNode } from 'preact';
import type { Table } from '../api/answers';
import { Empty } from '../parts/states';

export function NoRows({ table }: { table: Table }): VNode {
  return (
    <Empty title={`${table.name} has no rows yet`}>
      {table.write === 'final'
        ? 'Its rows are written when their windows complete.'
        : 'They appear here within seconds of the first events.'}
    </Empty>
  );
}
