import type { VNode } from 'preact';
import type { Status } from '../api/answers';
import { fixed, share } from '../format/numbers';
import { Card } from '../parts/card';
import { Swatch } from '../parts/colours';

const OUTCOMES = [
  { name: 'accepted', title: 'Accepted', colour: '--accent' },
  { name: 'filtered', title: 'Filtered', colour: '--faint' },
  { name: 'duplicate', title: 'Duplicate', colour: '--line-0' },
  { name: 'invalid', title: 'Invalid', colour: '--bad' },
] as const;

export function Outcomes({ status: { events, tables } }: { status: Status }): VNode {
  // An event can be late for several tables, so their sum would count it several times.
  const late = Math.max(0, ...Object.values(tables).map((table) => table?.late ?? 0));
  const row = (title: string, colour: string, count: number): VNode => (
    <tr>
      <th scope="row">
        <Swatch colour={colour} />
        {title}
      </th>
      <td class="number">{fixed(count)}</td>
      <td class="number muted">{share(count, events.read)}</td>
    </tr>
  );
  return (
    <Card title="Where every event went">
      <div class="outcomes">
        <p>
          <span class="figure">{fixed(events.read)}</span> <span class="muted">read</span>
        </p>
        <div class="parts" aria-hidden="true">
          {OUTCOMES.map(
            ({ name, colour }) =>
              events[name] > 0 && <i style={{ flexGrow: events[name], background: `var(${colour})` }} />,
          )}
        </div>
        <table>
          <tbody>
            {OUTCOMES.map(({ name, title, colour }) => row(title, colour, events[name]))}
            {row('Late', '--warning', late)}
          </tbody>
        </table>
      </div>
      <p class="footnote">Late events are among the accepted. This is the most that one table refused.</p>
    </Card>
  );
}
