import type { ComponentChildren, VNode } from 'preact';
import { linkWith } from '../address';
import type { Extent, Row, Table, Totals } from '../api/answers';
import type { Answer } from '../api/use-answer';
import { Card } from '../parts/card';
import { Answered } from '../parts/states';
import { isoTime, PRESETS, type Range } from '../range/range';
import { describeRange } from '../range/range-controls';
import {
  bounceColumnOf,
  BOUNCES,
  changeOf,
  isEstimate,
  isShare,
  type Measure,
  quantitiesOf,
  ratio,
  ROWS,
  valueOf,
  whyOmitted,
  writerOf,
} from './measures';
import { useTotals } from './use-roll-ups';

interface TotalsCardProps {
  readonly table: Table;
  readonly extent: Extent;
  readonly range: Range;
  readonly where?: string;
  readonly answer: Answer<Totals>;
  readonly measure: Measure;
  readonly controls: ComponentChildren;
}

/** A tile for each column, with its change on the period before. A click on one shows it in the rest of the page. */
export function TotalsCard(props: TotalsCardProps): VNode {
  const { table, range, where, answer, measure, controls } = props;
  const quantities = quantitiesOf(table);
  const hasBounces = quantities.some(({ name }) => name === BOUNCES);
  const from = isoTime(range.beforeMs);
  const earlier = useTotals(table, from ? { from, to: isoTime(range.fromMs), where } : undefined, hasBounces);
  // Just after a change of the view, one answer may be for the old view and the other for the new.
  const before = earlier.isStale === answer.isStale ? earlier.value?.totals : undefined;

  const usual = quantities.map((it) => (it.name === BOUNCES ? ratio(it, quantities[0]) : ratio(it)));
  const measures = usual.some(({ label }) => label === measure.label) ? usual : [...usual, measure];
  return (
    <Card title="Totals" note={describeRange(range)} controls={controls}>
      <Answered answer={{ ...answer, error: answer.error ?? earlier.error }} of="the totals">
        {(totals) => (
          <>
            <nav class="totals" aria-label="Columns">
              {measures.map((it) => (
                <Tile {...totals} table={table} measure={it} before={before} isChosen={it.label === measure.label} />
              ))}
            </nav>
            <p class="footnote">
              <Comparison {...props} before={before} />
              {hasBounces && ` A bounce is a session in which ${bounceColumnOf(table)} is 1.`}
            </p>
          </>
        )}
      </Answered>
    </Card>
  );
}

function Tile(props: Totals & { table: Table; measure: Measure; before?: Row; isChosen: boolean }): VNode {
  const { table, measure, totals, omitted, before, isChosen } = props;
  const omission = omitted.find(({ column }) => column === measure.of.name || column === measure.per?.name);
  const write = writerOf(measure, before ? [totals, before] : [totals]);
  const [is, was] = [valueOf(measure, totals), before ? valueOf(measure, before) : null];
  return (
    <a href={linkWith({ column: measure.of.name, per: measure.per?.name })} aria-current={isChosen}>
      <span class="muted clipped" title={measure.label}>
        {measure.label}
      </span>
      <span class="figure">
        {is !== null && isEstimate(measure) && <span title="An estimate">≈</span>}
        {write(totals)}
      </span>
      {omission && <small title={whyOmitted(table, omission)}>Does not add up</small>}
      {before && is !== null && was !== null && (
        <small>
          <b>{changeOf(is, was, isShare(measure, [is, was]))}</b> <span>from {write(before)}</span>
        </small>
      )}
    </a>
  );
}

/** What the changes are measured against, and what would make them mislead. */
function Comparison({ table, extent, range, before }: TotalsCardProps & { before?: Row }): VNode {
  const { beforeMs, fromMs, toMs, windows } = range;
  if (Number.isNaN(beforeMs)) {
    const preset = PRESETS.findLast(
      ({ lengthMs }) => 2 * lengthMs <= toMs - fromMs && lengthMs > 0.9 * (windows?.everyMs ?? 0),
    );
    return (
      <>
        No data is older than this range.{' '}
        {preset && range.choice !== 'custom' && (
          <a href={linkWith({ last: preset.name })}>Compare the {preset.label.toLowerCase()} with the period before.</a>
        )}
      </>
    );
  }
  const cautions = [
    before?.[ROWS] === 0
      ? 'That period has no rows.'
      : beforeMs < Date.parse(extent.first ?? '') && 'The data begins within that period.',
    !(toMs <= Date.parse(table.completeUntil ?? '')) && 'This range is not yet complete, so its counts may still grow.',
  ];
  const period = describeRange({ ...range, fromMs: beforeMs, toMs: fromMs, isZoneForced: false });
  return <>{[`Compared with ${period}.`, ...cautions].filter(Boolean).join(' ')}</>;
}
