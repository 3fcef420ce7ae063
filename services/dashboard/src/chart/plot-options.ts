import uPlot from 'uplot';
import { DAY_MS, wallTime } from '../format/times';
import { colourName } from '../parts/colours';

export interface Line {
  readonly label: string;
  readonly values: readonly (number | null)[];
}

export interface Plot {
  readonly timesMs: readonly number[];
  readonly lines: readonly Line[];
  /** The first point that may still change, if any may. */
  readonly openFrom?: number;
  /** How far apart the points usually are. */
  readonly spacingMs: number;
  readonly zone: string;
  readonly formatTick: (value: number) => string;
}

export const HEIGHT_PX = 240;
const MAX_POINTS_WITH_DOTS = 12;
const TICK_GAP_PX = 8;
/** With room to spare, for a date such as 2026-01-05. */
const TIME_LABEL_PX = 76;
const DIGIT_PX = 7;

/** Each line becomes two series: a dashed one for its open end, and over that a solid one for the rest. */
export function dataOf({ timesMs, lines, openFrom = Infinity }: Plot): uPlot.AlignedData {
  const halves = lines.flatMap(({ values }) => [
    values.map((value, index) => (index >= openFrom - 1 ? value : null)),
    values.map((value, index) => (index < openFrom ? value : null)),
  ]);
  return [[...timesMs], ...halves];
}

/** `latest` is asked at each drawing. The labels, the spacing, the zone and the theme are read only here. */
export function optionsOf(
  latest: () => Plot,
  widthPx: number,
  onCursor: (index: number | undefined) => void,
): uPlot.Options {
  const { lines, spacingMs, zone } = latest();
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
    // A label is centred on its time, so half of the last may lie beyond the plot.
    padding: [10, TIME_LABEL_PX / 2 - 4, 0, 0],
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
          timesMs.length === 1 ? [min - spacingMs, min + spacingMs] : [min, max],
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
        space: (_plot, _axis, min, max, plotPx) => Math.max(TIME_LABEL_PX, (0.9 * plotPx * spacingMs) / (max - min)),
        ...(spacingMs >= DAY_MS && { splits: ticksAtPoints }),
        values: (_, ticksMs) => labelsOf(ticksMs, spacingMs, zone),
      },
      {
        ...axis,
        size: (_, labels: string[] | null) =>
          TICK_GAP_PX + Math.max(44, ...(labels ?? []).map(({ length }) => length * DIGIT_PX)),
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

/** Left to itself, uPlot would label days on which no week or window begins. */
function ticksAtPoints({ data: [timesMs], bbox }: uPlot): number[] {
  const stride = Math.ceil(((timesMs.length - 1) * TIME_LABEL_PX * devicePixelRatio) / bbox.width) || 1;
  return Array.from(timesMs).filter((_, index) => (timesMs.length - 1 - index) % stride === 0);
}

function labelsOf(ticksMs: number[], spacingMs: number, zone: string): string[] {
  const walls = ticksMs.map((timeMs) => wallTime(timeMs, zone));
  if (spacingMs >= 28 * DAY_MS && walls.every((wall) => wall.endsWith('-01 00:00'))) {
    return walls.map((wall) => wall.slice(0, 7));
  }
  return walls.map((wall) => (spacingMs >= DAY_MS || wall.endsWith('00:00') ? wall.slice(0, 10) : wall.slice(11)));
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
