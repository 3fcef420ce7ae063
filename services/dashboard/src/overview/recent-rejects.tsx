import type { VNode } from 'preact';
import type { Rejects } from '../api/answers';
import { useAnswer } from '../api/use-answer';
import { fixed, NONE } from '../format/numbers';
import { DAY_MS, duration, HOUR_MS, wallTime } from '../format/times';
import { Card } from '../parts/card';
import { Grid, type GridColumn } from '../parts/grid';
import { Answered, Empty } from '../parts/states';
import { rejectWords } from './reject-words';

const MAX_KINDS = 8;

export function RecentRejects({ nowMs, zone }: { nowMs: number; zone: string }): VNode {
  // Whole hours, so that the question stays the same from one second to the next.
  const from = new Date(Math.floor(nowMs / HOUR_MS) * HOUR_MS - DAY_MS).toISOString();
  const answer = useAnswer<Rejects>('v1/rejects', { from, limit: '0' });
  const columns: GridColumn<Rejects['kinds'][number]>[] = [
    {
      title: 'Reason',
      class: 'lead',
      cell: ({ reason }) => <span class={`tag ${reason}`}>{reason === 'late' ? 'Late' : 'Invalid'}</span>,
    },
    { title: 'For example', class: 'prose', cell: ({ example }) => rejectWords(example, zone) },
    { title: 'Table', cell: ({ table }) => table ?? NONE },
    { title: 'Events', class: 'number', cell: ({ count }) => fixed(count) },
    {
      title: 'Last seen',
      class: 'number',
      cell: ({ lastAt }) => (
        <span title={wallTime(lastAt, zone, 'second')}>{duration(nowMs - Date.parse(lastAt))} ago</span>
      ),
    },
  ];
  return (
    <Card title="Recent rejects" note={`Since ${wallTime(from, zone)}, by kind`}>
      <Answered answer={answer} of="the rejects">
        {({ kinds }) =>
          kinds.length === 0 ? (
            <Empty title="No event was refused" />
          ) : (
            <>
              <Grid label="Kinds of reject" columns={columns} items={lastSeen(kinds)} stacks />
              {kinds.length > MAX_KINDS && (
                <p class="footnote">
                  The {MAX_KINDS} kinds that were seen last. <code>windrow rejects</code> lists the rest.
                </p>
              )}
            </>
          )
        }
      </Answered>
    </Card>
  );
}

/** They stay in order of count, so that the rows do not jump about. */
function lastSeen(kinds: Rejects['kinds']): Rejects['kinds'] {
  const newest = kinds.toSorted((a, b) => b.lastAt.localeCompare(a.lastAt)).slice(0, MAX_KINDS);
  return kinds.filter((kind) => newest.includes(kind));
}
