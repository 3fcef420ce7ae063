/** Holm's step-down correction, in the order given. Below α, they hold the chance of any false finding to α. */
export function holmAdjusted(pValues: readonly number[]): number[] {
  const adjusted = [...pValues];
  const ascending = [...pValues.keys()].sort((a, b) => pValues[a] - pValues[b]);
  let highest = 0;
  for (const [rank, index] of ascending.entries()) {
    highest = Math.max(highest, Math.min(1, (pValues.length - rank) * pValues[index]));
    adjusted[index] = highest;
  }
  return adjusted;
}
