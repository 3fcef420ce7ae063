import { useMemo } from 'preact/hooks';
import type { Params } from '../address';
import type { Extent, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { type Answer, useAnswer } from '../api/use-answer';
import { type Range, rangeOf } from './range';
import { TableWindows } from './table-windows';

export function useTableRange(table: Table, params: Params): { extent: Answer<Extent>; range: Range } {
  const extent = useAnswer<Extent>(tablePath(table.name, 'extent'));
  const windows = useMemo(() => TableWindows.of(table), [table.window]);
  return { extent, range: rangeOf(params, extent.value, windows) };
}
