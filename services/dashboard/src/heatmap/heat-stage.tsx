import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Heatmap } from '../api/answers';
import { counted, exact } from '../format/numbers';
import { useWidthPx } from '../parts/use-width';
import { areaOf, cellsIn, HEAT_COLOURS, paintHeat } from './paint-heat';

const GRADIENT = `linear-gradient(to right, ${HEAT_COLOURS.map((colour) => `rgb(${colour.join(' ')})`).join()})`;

/** The heat, over the page itself if the service knows where that is. */
export function HeatStage({ heatmap }: { heatmap: Heatmap }): VNode {
  const { page, pageUrl, cell, clicks } = heatmap;
  const [stage, canvas] = [useRef<HTMLDivElement>(null), useRef<HTMLCanvasElement>(null)];
  const area = areaOf(heatmap);
  const scale = useWidthPx(stage) / area.widthPx;
  useLayoutEffect(() => {
    if (canvas.current) paintHeat(canvas.current, heatmap, area);
  }, [heatmap]);

  const undrawn = clicks - cellsIn(heatmap, area).reduce((sum, it) => sum + it.clicks, 0);
  const [width, height] = [`${area.widthPx}px`, `${area.heightPx}px`];
  return (
    <>
      <div class="heat-frame">
        <div
          ref={stage}
          class={pageUrl ? 'heat-stage' : 'heat-stage blank'}
          style={{ maxWidth: width, aspectRatio: `${area.widthPx} / ${area.heightPx}` }}
        >
          {/* Without scripts, or the page's tracker would count this as a visit. */}
          {pageUrl && (
            <iframe
              key={pageUrl}
              src={pageUrl}
              title={`The page ${page}`}
              sandbox=""
              inert
              scrolling="no"
              style={{ width, height, transform: `scale(${scale})` }}
            />
          )}
          <canvas ref={canvas} role="img" aria-label={`A heatmap of ${counted(clicks, 'click')} on ${page}`} />
        </div>
      </div>
      <footer class="muted">
        <span class="heat-key">
          Few <i style={{ background: GRADIENT }} /> Most
        </span>
        <span>
          Cells of {exact(cell.width)} × {exact(cell.height)} px, on a page {exact(area.widthPx)} px wide
          {undrawn > 0 && `. Not drawn: ${counted(undrawn, 'click')}`}
        </span>
      </footer>
    </>
  );
}
