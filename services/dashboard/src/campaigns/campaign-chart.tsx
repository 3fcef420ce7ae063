import type { Step } from '@windrow/windows';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { change } from '../address';
import type { Counts, Report } from '../api/answers';
import { TimeChart } from '../chart/time-chart';
import { compact, fixed, percent } from '../format/numbers';
import { Card } from '../parts/card';
import { Select } from '../parts/fields';
import { STEP_MS } from '../range/table-windows';

const RATE = {
  amountOf: ({ conversions }: Counts) => conversions,
  formatValue: (value: number | null) => percent(value, 2),
  formatTick: (value: number) => `${compact(100 * value)}%`,
};
const REVENUE = {
  amountOf: ({ revenue }: Counts) => Number(revenue),
  formatValue: (value: number | null) => fixed(value, 2),
  formatTick: compact,
};
const VISITORS = { amountOf: undefined, formatValue: (value: number | null) => fixed(value), formatTick: compact };

/** An amount is shown for each visitor. The first two are named after the report's metrics. */
const CHARTS = [
  { name: 'rate', label: 'Conversion rate so far', addsUp: true, ...RATE },
  { name: 'revenuePerVisitor', label: 'Revenue per visitor so far', addsUp: true, ...REVENUE },
  { name: 'stepRate', label: 'Conversion rate in each step', addsUp: false, ...RATE },
  { name: 'stepRevenue', label: 'Revenue per visitor in each step', addsUp: false, ...REVENUE },
  { name: 'visitors', label: 'New visitors in each step', addsUp: false, ...VISITORS },
];

export function CampaignChart({
  report,
  chart: asked,
  step,
  zone,
}: {
  report: Report;
  chart?: string;
  step: Step;
  zone: string;
}): VNode {
  const chart = CHARTS.find(({ name }) => name === (asked ?? report.metric)) ?? CHARTS[0];
  const plot = useMemo(() => {
    const { series = [], variations } = report;
    const lines = variations.map(({ variation }, index) => {
      let [amount, visitors] = [0, 0];
      const values = series.map(({ variations: { [index]: counts } }) => {
        if (chart.amountOf === undefined) return counts.visitors;
        amount = (chart.addsUp ? amount : 0) + chart.amountOf(counts);
        visitors = (chart.addsUp ? visitors : 0) + counts.visitors;
        return visitors === 0 ? null : amount / visitors;
      });
      return { label: variation, values };
    });
    return { timesMs: series.map(({ start }) => Date.parse(start)), lines };
  }, [report, chart]);

  const controls = (
    <Select
      label="Show"
      class="inline"
      value={chart.name}
      options={CHARTS.map(({ name, label }) => [name, label])}
      onChange={(chosen) => change({ chart: chosen })}
    />
  );
  return (
    <Card title="Over time" note={`By the ${step} in which visitors entered`} controls={controls}>
      <TimeChart {...plot} {...chart} spacingMs={STEP_MS[step]} zone={zone} />
    </Card>
  );
}
