import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { DAY_MS, wallTime } from '../format/times';
import { colourName, Swatch } from '../parts/colours';
import { useWidthPx } from '../parts/use-width';
import { dataOf, HEIGHT_PX, optionsOf, type Plot } from './plot-options';

interface TimeChartProps extends Plot {
  readonly label: string;
  readonly formatValue: (value: number | null) => string;
}

/** Lines over time. The pointer, or the arrow keys, show the values of a step. */
export function TimeChart(props: TimeChartProps): VNode {
  const { label, timesMs, lines, openFrom, spacingMs, zone, formatValue } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const latest = useRef(props);
  latest.current = props;
  const widthPx = useWidthPx(holder);
  const isDark = useIsDark();
  const [cursor, setCursor] = useState<number>();

  const data = dataOf(props);
  useLayoutEffect(() => {
    if (holder.current === null || widthPx === 0) return;
    const made = (plot.current = new uPlot(
      optionsOf(() => latest.current, widthPx, setCursor),
      data,
      holder.current,
    ));
    return () => made.destroy();
  }, [widthPx > 0, isDark, spacingMs, zone, lines.length]);
  useLayoutEffect(() => plot.current?.setSize({ width: widthPx, height: HEIGHT_PX }), [widthPx]);
  useLayoutEffect(() => plot.current?.setData(data), [timesMs, lines]);

  const moveTo = (index?: number): void =>
    plot.current?.setCursor(
      index === undefined
        ? { left: -10, top: -10 }
        : { left: Math.max(0, plot.current.valToPos(timesMs[index], 'x')), top: 0 },
    );
  const onKeyDown = (event: KeyboardEvent): void => {
    const last = timesMs.length - 1;
    const wanted = { ArrowLeft: (cursor ?? last + 1) - 1, ArrowRight: (cursor ?? -1) + 1, Home: 0, End: last }[
      event.key
    ];
    if (wanted === undefined) return;
    event.preventDefault();
    moveTo(Math.max(0, Math.min(wanted, last)));
  };

  const shown = cursor !== undefined && cursor < timesMs.length ? cursor : undefined;
  return (
    <figure class="chart">
      <div
        class="plot"
        tabIndex={0}
        role="group"
        aria-label={`${label}. The arrow keys read its values.`}
        onKeyDown={onKeyDown}
        onBlur={() => moveTo()}
      >
        <div ref={holder} style={{ height: `${HEIGHT_PX}px` }} />
        <div role="status">
          {shown !== undefined && (
            <div class="readout" style={besideCursor(plot.current, timesMs[shown])}>
              <b>{wallTime(timesMs[shown], zone, spacingMs % DAY_MS === 0 ? 'day' : 'minute')}</b>
              {lines.map((line, index) => (
                <p>
                  <Swatch colour={colourName(index)} />
                  <span class="clipped">{line.label}</span>
                  <b>{formatValue(line.values[shown])}</b>
                </p>
              ))}
              {shown >= (openFrom ?? Infinity) && <p class="muted">Not yet complete</p>}
            </div>
          )}
        </div>
      </div>
      <figcaption>
        {lines.map((line, index) => (
          <span>
            <Swatch colour={colourName(index)} />
            <span class="clipped">{line.label}</span>
          </span>
        ))}
        {openFrom !== undefined && (
          <span class="muted aside">
            <i class="dashes" />
            Not yet complete
          </span>
        )}
      </figcaption>
    </figure>
  );
}

/** On the side that has more room. On a phone it may have to cover the cursor. */
function besideCursor(plot: uPlot | null, timeMs: number): { left?: string; right?: string } {
  if (plot === null) return {};
  const leftPx = plot.over.offsetLeft + plot.valToPos(timeMs, 'x');
  const [side, offsetPx] = leftPx < plot.width / 2 ? ['left', leftPx] : ['right', plot.width - leftPx];
  return { [side]: `min(${offsetPx + 12}px, 100% - var(--widest))` };
}

/** A canvas does not follow the style sheet by itself. */
function useIsDark(): boolean {
  const [query] = useState(() => matchMedia('(prefers-color-scheme: dark)'));
  const [isDark, setIsDark] = useState(query.matches);
  useEffect(() => {
    query.onchange = () => setIsDark(query.matches);
    return () => void (query.onchange = null);
  }, []);
  return isDark;
}
