import type { VNode } from 'preact';

/** The theme has this many colours for lines. */
export const COLOUR_COUNT = 8;

export function colourName(index: number): string {
  return `--line-${index % COLOUR_COUNT}`;
}

export function Swatch({ colour }: { colour: string }): VNode {
  return <i class="swatch" style={{ background: `var(${colour})` }} />;
}
