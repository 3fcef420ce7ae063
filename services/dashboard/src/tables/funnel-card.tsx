import type { ComponentChildren, VNode } from 'preact';
import { linkWith, type Params } from '../address';
import type { Row, Table } from '../api/answers';
import { toggled } from '../filter/value-filter';
import { fixed, share } from '../format/numbers';
import { Card } from '../parts/card';
import { Clipped } from '../parts/grid';
import { Answered, Empty } from '../parts/states';
import { nameOf, quantitiesOf, ROWS } from './measures';
import { useTotals } from './use-roll-ups';

const MAX_GROUPS = 6;

interface FunnelCardProps {
  readonly table: Table;
  readonly selection: Params;
  readonly by?: string;
  readonly controls: ComponentChildren;
}

/** How many got to each step and how many dropped out before it: of everyone, and of the largest groups. */
export function FunnelCard({ table, selection, by, controls }: FunnelCardProps): VNode {
  const steps = quantitiesOf(table).flatMap(({ name }) => (name === ROWS ? [] : name));
  const answer = useTotals(table, { ...selection, by, orderBy: steps[0], limit: String(MAX_GROUPS + 1) });
  const field = answer.query.by;
  return (
    <Card title="Funnel" controls={controls}>
      <Answered answer={answer} of="the funnel">
        {({ totals, groups }) =>
          !totals[steps[0]] ? (
            <Empty title="Nobody began this funnel">No row is in this range and filter.</Empty>
          ) : (
            <>
              <div class="scroller funnel" tabIndex={0} role="group" aria-label="Steps">
                <Steps steps={steps} row={totals} isWhole>
                  <b>Everyone</b>
                </Steps>
                {field &&
                  groups.slice(0, MAX_GROUPS).map((group) => (
                    <Steps steps={steps} row={group}>
                      <a href={linkWith({ where: toggled(selection.where, field, group[field]) })}>
                        <Clipped text={nameOf(group[field])} />
                      </a>
                    </Steps>
                  ))}
              </div>
              <p class="footnote">
                A visitor counts once in each window and group in which they took the first step.
                {groups.length > MAX_GROUPS && ` Only the top ${MAX_GROUPS} values of ${field} are drawn.`}
              </p>
            </>
          )
        }
      </Answered>
    </Card>
  );
}

function Steps(props: { steps: string[]; row: Row; isWhole?: boolean; children: ComponentChildren }): VNode {
  const { steps, row, isWhole, children } = props;
  const counts = steps.map((step) => Number(row[step]));
  const [began] = counts;
  const heightOf = (count: number): { height: string } => ({ height: `${(100 * count) / (began || 1)}%` });
  return (
    <div class={isWhole ? 'whole' : undefined}>
      <p>
        {children} <span class="muted">{share(counts[counts.length - 1], began)} got to the end</span>
      </p>
      <ol>
        {counts.map((count, index) => {
          const before = counts[index - 1] ?? count;
          return (
            <li>
              <span class={isWhole ? 'step' : 'unseen'}>
                {steps[index].split(/(?<=_)/).flatMap((word) => [word, <wbr />])}
              </span>
              <div class="bar" aria-hidden="true">
                <i class="dropped" style={heightOf(before - count)} />
                <i style={heightOf(count)} />
              </div>
              <p>
                <span>
                  <b>{fixed(count)}</b> <span class="muted">{share(count, began)}</span>
                </span>{' '}
                {index > 0 && before > 0 && (
                  <span class="drop" title={`${fixed(before - count)} of ${fixed(before)}`}>
                    {share(before - count, before)} dropped
                  </span>
                )}
              </p>
            </li>
          );
        })}
      </ol>
    </div>
  );
}
