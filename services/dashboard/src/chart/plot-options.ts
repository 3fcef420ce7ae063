import uPlot from 'uplot';
import { DAY_MS, wallTime } from '../format/times';
import { colourName } from '../parts/colours';
import { type Step, STEP_MS } from '../range/range';

export interface Line {
  readonly label: string;
  readonly values: readonly (number | null)[];
}

export interface Plot {
  readonly timesMs: readonly number[];
  readonly lines: readonly Line[];
  /** The first point that may still change, if any may. */
  readonly openFrom?: number;
  readonly step: Step;
  readonly zone: string;
  readonly formatTick: (value: number) => string;
}

export const HEIGHT_PX = 240;
const MAX_POINTS_WITH_DOTS = 12;
const TICK_GAP_PX = 8;

/** Each line becomes two series: a dashed one for its open end, and over that a solid one for the rest. */
export function dataOf({ timesMs, lines, openFrom = Infinity }: Plot): uPlot.AlignedData {
  const halves = lines.flatMap(({ values }) => [
    values.map((value, index) => (index >= openFrom - 1 ? value : null)),
    values.map((value, index) => (index < openFrom ? value : null)),
  ]);
  return [[...timesMs], ...halves];
}

/** `latest` is asked at each drawing. The labels, the step, the zone and the theme are read only here. */
export function optionsOf(
  latest: () => Plot,
  widthPx: number,
  onCursor: (index: number | undefined) => void,
): uPlot.Options {
  const { lines, step, zone } = latest();
  const theme = getComputedStyle(document.body);
  const colour = (name: string): string => theme.getPropertyValue(name);
  const axis = {
    stroke: colour('--muted'),
    font: `11px ${theme.fontFamily}`,
    gap: TICK_GAP_PX,
    ticks: { show: false },
  };
  const series = lines.flatMap((_, index): uPlot.Series[] => {
    const stroke = colour(colourName(index));
    const show = (): boolean => latest().timesMs.length <= MAX_POINTS_WITH_DOTS;
    // A point between two gaps has no line to show it.
    const filter = (plot: uPlot, at: number, isShown: boolean): number[] | null =>
      isShown ? null : lonePoints(latest().lines[index]?.values ?? []).filter((it) => plot.data[at][it] !== null);
    return [
      {
        stroke,
        width: 1.5,
        dash: [4, 4].map((px) => px * devicePixelRatio),
        points: { show, filter, size: 6, fill: colour('--surface') },
      },
      {
        stroke,
        width: 2,
        fill: lines.length === 1 ? `${stroke}14` : undefined,
        points: { show, filter, size: 6, fill: stroke },
      },
    ];
  });

  return {
    width: widthPx,
    height: HEIGHT_PX,
    ms: 1,
    tzDate: (timeMs) => uPlot.tzDate(new Date(timeMs), zone),
    padding: [10, 18, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      drag: { x: false, y: false },
      points: { size: 7, fill: (_, at) => series[at - 1].stroke as string },
    },
    scales: {
      // For a lone point, uPlot has already moved `max` past it.
      x: {
        range: ({ data: [timesMs] }, min, max) =>
          timesMs.length === 1 ? [min - STEP_MS[step], min + STEP_MS[step]] : [min, max],
      },
      y: {
        range: (_, min, max) => (min || max ? uPlot.rangeNum(Math.min(0, min), Math.max(0, max), 0.05, true) : [0, 1]),
      },
    },
    axes: [
      {
        ...axis,
        size: 28,
        grid: { show: false },
        // No closer than the points are.
        space: (_plot, _axis, min, max, plotPx) => Math.max(76, (0.9 * plotPx * STEP_MS[step]) / (max - min)),
        values: (_plot, ticksMs, _axis, _space, tickMs) => ticksMs.map((timeMs) => tickOf(timeMs, tickMs, zone)),
      },
      {
        ...axis,
        size: 52,
        space: 40,
        grid: { stroke: colour('--rule'), width: 1 },
        values: (_, ticks) => ticks.map(latest().formatTick),
      },
    ],
    series: [{}, ...series],
    hooks: {
      setCursor: [({ cursor }) => onCursor(cursor.idx ?? undefined)],
      drawClear: [(plot) => shadeOpenPart(plot, latest(), colour('--open'))],
    },
  };
}

function lonePoints(values: Line['values']): number[] {
  return values.flatMap((value, index) =>
    value !== null && (values[index - 1] ?? values[index + 1] ?? null) === null ? [index] : [],
  );
}

function tickOf(timeMs: number, tickMs: number, zone: string): string {
  const [day, time] = wallTime(timeMs, zone).split(' ');
  if (tickMs >= 28 * DAY_MS) return day.slice(0, 7);
  return tickMs >= DAY_MS || time === '00:00' ? day : time;
}

function shadeOpenPart(plot: uPlot, { timesMs, openFrom }: Plot, fill: string): void {
  if (openFrom === undefined) return;
  const { ctx, bbox } = plot;
  const left = openFrom === 0 ? bbox.left : plot.valToPos(timesMs[openFrom - 1], 'x', true);
  ctx.save();
  ctx.fillStyle = fill;
  ctx.fillRect(left, bbox.top, bbox.left + bbox.width - left, bbox.height);
  ctx.restore();
}
