import type { VNode } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { Status } from '../api/answers';
import { compact, counted, fixed, NONE, share } from '../format/numbers';
import { duration } from '../format/times';
import { Notice } from '../parts/states';

const PACE_OVER_MS = 20_000;
/** Counts move only when rows are written, every 5 s by default. */
const LEAST_PACE_OVER_MS = 5000;

export function Health({ status }: { status: Status }): VNode {
  const { at, freshAsOf, lag, lagByStage, writes, workers } = status;
  const pace = usePace(status);
  const stages = Object.entries(lagByStage).map(([stage, count]) => `${stage} ${compact(count)}`);
  const tiles = [
    [
      'Events a second',
      pace ? fixed(pace.perSecond, pace.perSecond < 10 ? 1 : 0) : NONE,
      pace ? `over ${Math.round(pace.overMs / 1000)} s, on ${counted(workers.length, 'worker')}` : 'measuring…',
    ],
    [
      'Freshness',
      freshAsOf ? duration(Date.parse(at) - Date.parse(freshAsOf)) : NONE,
      freshAsOf ? 'all older events are in Postgres' : 'nothing is written yet',
    ],
    ['Lag', fixed(lag), stages.join(' · ')],
    [
      'Database writes saved',
      share(writes.saved, writes.saved + writes.made),
      `${compact(writes.made)} made in place of ${compact(writes.made + writes.saved)}`,
    ],
  ];
  return (
    <>
      <Trouble status={status} />
      <dl class="tiles">
        {tiles.map(([title, figure, note]) => (
          <div class="card">
            <dt>{title}</dt>
            <dd class="figure">{figure}</dd>
            <dd class="muted">{note}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}

function Trouble({ status: { workers, unownedTasks } }: { status: Status }): VNode | null {
  if (workers.length === 0) {
    return (
      <Notice tone="warning" title="No worker is running">
        <p>
          New events wait in Kafka, and the lag is as last reported. Start one with <code>windrow run</code>.
        </p>
      </Notice>
    );
  }
  const held = [
    ...unownedTasks.map((task) => `${task} has no worker`),
    ...workers
      .flatMap(({ tasks }) => tasks)
      .filter(({ state }) => state !== 'running')
      .map(({ task, state, reason }) => `${task} is ${state}${reason ? ` (${reason})` : ''}`),
  ];
  if (held.length === 0) return null;
  return (
    <Notice tone="warning" title={`${counted(held.length, 'task')} not running`}>
      <p>
        {held.slice(0, 3).join('; ')}
        {held.length > 3 && '; and more'}. <code>windrow status</code> lists them.
      </p>
    </Notice>
  );
}

/** The service keeps no history of its counts, so the pace is that between the answers which this page has seen. */
function usePace(status: Status): { perSecond: number; overMs: number } | undefined {
  const samples = useRef<{ atMs: number; read: number }[]>([]);
  return useMemo(() => {
    const now = { atMs: Date.parse(status.at), read: status.events.read };
    samples.current = [
      ...samples.current.filter(({ atMs, read }) => now.atMs - atMs <= PACE_OVER_MS && read <= now.read),
      now,
    ];
    const [oldest] = samples.current;
    const overMs = now.atMs - oldest.atMs;
    return overMs < LEAST_PACE_OVER_MS ? undefined : { perSecond: (1000 * (now.read - oldest.read)) / overMs, overMs };
  }, [status]);
}
