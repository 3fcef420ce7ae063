import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { change } from '../address';
import { instantOf, wallTime } from '../format/times';
import { Input, Select } from '../parts/fields';
import { isoTime, PRESETS, type Range, STEPS } from './range';

export function RangeControls({ range, step }: { range: Range; step?: { asked?: string } }): VNode {
  const { choice, zone } = range;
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
          ...PRESETS.map(({ name, label }) => [name, label] as const),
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
            ['', `Auto (${range.automaticStep})`],
            ...STEPS.map((it) => [it, it[0].toUpperCase() + it.slice(1)] as const),
          ]}
          onChange={(chosen) => change({ step: chosen })}
        />
      )}
      <Select label="Time zone" class="zone" value={zone} options={zones} onChange={(tz) => change({ tz })} />
    </>
  );
}

/** The range in words. */
export function describeRange({ fromMs, toMs, zone }: Range): string {
  if (Number.isNaN(fromMs + toMs)) return '';
  const [from, to] = [wallTime(fromMs, zone), wallTime(toMs, zone)];
  return `${from} to ${to.replace(from.slice(0, 11), '')}`;
}
