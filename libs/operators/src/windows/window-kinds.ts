import type { Windowing } from '@windrow/plan';
import type { WindowPast, WindowSpec } from '@windrow/windows';
import { FIXED_KIND } from './fixed/fixed-kind';
import { SESSION_KIND } from './session/session-kind';
import { SLIDING_KIND } from './sliding/sliding-kind';
import type { WindowKind } from './window-kind';

const WINDOW_KINDS: { readonly [Spec in WindowSpec as Spec['kind']]: WindowKind<Spec> } = {
  fixed: FIXED_KIND,
  session: SESSION_KIND,
  sliding: SLIDING_KIND,
};

export function windowKindOf({ kind }: WindowSpec): WindowKind {
  return WINDOW_KINDS[kind];
}

/** A window's shape in the file's words, without its grace. */
export function describeWindow(window: WindowSpec): string {
  return windowKindOf(window).windowing(window).description;
}

/** Rows from before a change of the window keep the shape that they had, so some answers depend on the past too. */
export function windowingOf(window: WindowSpec, past: WindowPast): Windowing {
  const eras = [...past.shapes, { spec: window, untilMs: Infinity }].map(({ spec, untilMs }, index) => {
    const fromMs = index === 0 ? -Infinity : past.shapes[index - 1].untilMs;
    return { windowing: windowKindOf(spec).windowing(spec), fromMs, untilMs };
  });
  return {
    ...eras[eras.length - 1].windowing,
    overlappedUntilMs: eras.slice(0, -1).findLast(({ windowing }) => windowing.overlaps)?.untilMs,
    longestGraceMs: Math.max(window.graceMs, ...past.graces.map(({ graceMs }) => graceMs)),
    longestMs: Math.max(...eras.map(({ windowing }) => windowing.longestMs)),
    fit(boundsMs) {
      const within = eras.filter(
        ({ fromMs, untilMs }) => untilMs > boundsMs[0] && fromMs < boundsMs[boundsMs.length - 1],
      );
      const fits = within.map(({ windowing }) => windowing.fit(boundsMs));
      const acrossWindows = fits.some((fit) => fit.acrossWindows);
      const repeatsEvents = acrossWindows && within.some(({ windowing }) => windowing.overlaps);
      return { straddles: fits.some((fit) => fit.straddles), acrossWindows, repeatsEvents };
    },
  };
}
