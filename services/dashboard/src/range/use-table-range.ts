import type { Params } from '../address';
import type { Extent, Table } from '../api/answers';
import { tablePath } from '../api/request';
import { type Answer, useAnswer } from '../api/use-answer';
import { type Range, rangeOf } from './range';

export function useTableRange(table: Table, params: Params): { extent: Answer<Extent>; range: Range } {
  const extent = useAnswer<Extent>(tablePath(table.name, 'extent'));
  return { extent, range: rangeOf(params, extent.value, table.everyMs) };
}
