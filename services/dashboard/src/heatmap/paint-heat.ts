import type { Heatmap } from '../api/answers';

/** From few clicks to most. */
export const HEAT_COLOURS = [
  [64, 104, 232],
  [22, 176, 196],
  [132, 204, 72],
  [250, 204, 36],
  [246, 124, 28],
  [214, 32, 44],
];

const MAX_CANVAS_PIXELS = 500_000;
const MAX_SIDE_PX = 8000;
const LEAST_SIDE_PX = 800;
const MARGIN_PX = 60;
const LEAST_BLUR_PX = 8;
const LONE_CLICK_OPACITY = 0.5;
const MAX_OPACITY = 0.85;

export interface Area {
  readonly widthPx: number;
  readonly heightPx: number;
}

/** The part of the page to draw. Anyone can send a click, so one that is absurdly far away stretches nothing. */
export function areaOf({ width, cell, cells }: Heatmap): Area {
  const reach = (ends: number[]): number =>
    Math.max(LEAST_SIDE_PX, ...ends.filter((end) => end <= MAX_SIDE_PX).map((end) => end + MARGIN_PX));
  return {
    widthPx: width !== null && width > 0 ? Math.min(width, MAX_SIDE_PX) : reach(cells.map(({ x }) => x + cell.width)),
    heightPx: reach(cells.map(({ y }) => y + cell.height)),
  };
}

export function cellsIn({ cells }: Heatmap, { widthPx, heightPx }: Area): Heatmap['cells'] {
  return cells.filter(({ x, y }) => x >= 0 && y >= 0 && x < widthPx && y < heightPx);
}

/** Each cell is a bell curve. Colour is relative to the hottest spot, but a lone click shows however hot that is. */
export function paintHeat(canvas: HTMLCanvasElement, heatmap: Heatmap, area: Area): void {
  const { cell } = heatmap;
  const scale = Math.min(1, Math.sqrt(MAX_CANVAS_PIXELS / (area.widthPx * area.heightPx)));
  const [width, height] = [area.widthPx, area.heightPx].map((px) => Math.ceil(px * scale));
  const [across, down] = [cell.width, cell.height].map((px) =>
    bell(scale * Math.min(Math.max(LEAST_BLUR_PX, 0.7 * px), MAX_SIDE_PX)),
  );

  const heat = new Float32Array(width * height);
  /** The same sum, as if each cell had one click. */
  const presence = new Float32Array(width * height);
  for (const { x, y, clicks } of cellsIn(heatmap, area)) {
    const left = Math.round(scale * (x + cell.width / 2)) - (across.length - 1) / 2;
    const top = Math.round(scale * (y + cell.height / 2)) - (down.length - 1) / 2;
    for (let row = Math.max(0, top); row < Math.min(height, top + down.length); row++) {
      for (let column = Math.max(0, left); column < Math.min(width, left + across.length); column++) {
        const weight = down[row - top] * across[column - left];
        heat[row * width + column] += clicks * weight;
        presence[row * width + column] += weight;
      }
    }
  }

  const hottest = heat.reduce((most, value) => Math.max(most, value), 1);
  const image = new ImageData(width, height);
  heat.forEach((value, pixel) => {
    if (value === 0) return;
    const place = (value / hottest) ** 0.6 * (HEAT_COLOURS.length - 1);
    const [cooler, warmer] = [HEAT_COLOURS[Math.floor(place)], HEAT_COLOURS[Math.ceil(place)]];
    for (let channel = 0; channel < 3; channel++) {
      image.data[4 * pixel + channel] = cooler[channel] + (warmer[channel] - cooler[channel]) * (place % 1);
    }
    const least = LONE_CLICK_OPACITY * Math.tanh(1.5 * presence[pixel]);
    image.data[4 * pixel + 3] = 255 * (least + (MAX_OPACITY - LONE_CLICK_OPACITY) * Math.sqrt(value / hottest));
  });
  Object.assign(canvas, { width, height }).getContext('2d')?.putImageData(image, 0, 0);
}

/** It is 1 in the middle, and falls to 0 at three deviations, so that even a very hot cell has a soft edge. */
function bell(deviation: number): number[] {
  const radius = Math.ceil(3 * deviation);
  const at = (distance: number): number => Math.exp(-((distance / deviation) ** 2) / 2);
  return Array.from({ length: 2 * radius + 1 }, (_, index) => (at(index - radius) - at(radius)) / (1 - at(radius)));
}
