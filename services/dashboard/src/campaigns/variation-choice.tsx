import type { VNode } from 'preact';
import { change } from '../address';
import type { Report } from '../api/answers';
import { Clipped } from '../parts/grid';

/** Compares only these. With all of them the address names none, so that a variation which appears later is seen. */
export function chooseVariations(report: Report, names: readonly string[]): void {
  const isAll = names.length === allVariationsOf(report).length;
  change({
    variations: isAll ? undefined : names.map((name) => name.replace(/[\\,]/g, '\\$&')).join(','),
    ...(!names.includes(report.control) && { control: undefined }),
  });
}

/** A switch for each variation. There is nothing to choose between two. */
export function VariationChoice({ report }: { report: Report }): VNode | null {
  const [all, chosen] = [allVariationsOf(report), report.variations.map(({ variation }) => variation)];
  if (all.length <= 2 && chosen.length === all.length) return null;
  return (
    <footer>
      <div class="controls" role="group" aria-label="Variations to compare">
        <span class="muted">Compare</span>
        {all.map((name) => {
          const isChosen = chosen.includes(name);
          const next = isChosen ? chosen.filter((it) => it !== name) : [...chosen, name];
          return (
            <button
              key={name}
              class="toggle"
              aria-pressed={isChosen}
              disabled={next.length === 0}
              onClick={() => chooseVariations(report, next)}
            >
              <Clipped text={name} />
            </button>
          );
        })}
      </div>
    </footer>
  );
}

function allVariationsOf({ variations, leftOut }: Report): string[] {
  return [...variations.map(({ variation }) => variation), ...(leftOut?.variations ?? [])].sort();
}
