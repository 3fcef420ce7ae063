import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { change } from '../address';
import { HOUR_MS, instantOf, wallTime } from '../format/times';
import { Input, Select } from '../parts/fields';
import { isoTime, PRESETS, type Range, stepName } from './range';

export function RangeControls({ range, step }: { range: Range; step?: { asked?: string } }): VNode {
  const { choice, zone, windows } = range;
  const everyMs = windows?.everyMs ?? 0;
  // A month of 31 days is still meant by the last 30.
  const presets = PRESETS.filter(({ name, lengthMs }) => name === choice || lengthMs > 0.9 * everyMs);
  const zones = useMemo(() => [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])], []);
  const choose = (chosen: string): void => {
    const none = { last: undefined, from: undefined, to: undefined };
    if (chosen !== 'custom') return change({ ...none, last: chosen === 'all' ? undefined : chosen });
    change({ ...none, from: isoTime(range.fromMs || Date.now()), to: isoTime(range.toMs) });
  };
  const bound = (name: 'from' | 'to', label: string): VNode => (
    <Input
      label={label}
      type="datetime-local"
      value={range.bounds[name] ? wallTime(range.bounds[name], zone).replace(' ', 'T') : ''}
      onCommit={(wall) => change({ [name]: isoTime(instantOf(wall, zone)) })}
    />
  );
  return (
    <>
      <Select
        label="Range"
        value={choice}
        options={[
          ['all', 'All data'],
          ...presets.map(({ name, label }) => [name, label] as const),
          ['custom', 'Custom'],
        ]}
        onChange={choose}
      />
      {choice === 'custom' && (
        <div class="bounds">
          {bound('from', 'From')}
          {bound('to', 'Until')}
        </div>
      )}
      {step && (
        <Select
          label="Step"
          value={step.asked === range.step ? range.step : ''}
          options={[
            ['', `Auto (${stepName(range.automaticStep, windows)})`],
            ...range.steps.map(
              (it) => [it, stepName(it, windows).replace(/./, (first) => first.toUpperCase())] as const,
            ),
          ]}
          onChange={(chosen) => change({ step: chosen })}
        />
      )}
      <Select
        label="Time zone"
        class="zone"
        value={zone}
        options={zones}
        whyFixed={everyMs > HOUR_MS ? `The windows of this table follow the clocks of ${zone}` : undefined}
        onChange={(tz) => change({ tz })}
      />
    </>
  );
}

/** The range in words. */
export function describeRange({ fromMs, toMs, zone, isZoneForced }: Range): string {
  if (Number.isNaN(fromMs + toMs)) return '';
  const [from, to] = [wallTime(fromMs, zone), wallTime(toMs, zone)];
  return `${from} to ${to.replace(from.slice(0, 11), '')}${isZoneForced ? ` in ${zone}, the table's own zone` : ''}`;
}
