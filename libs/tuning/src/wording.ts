/** A measured time, to about two digits. A setting is written with `formatDuration`, which is exact. */
export function formatSpan(spanMs: number): string {
  const units = [['d', 86_400_000] as const, ['h', 3_600_000] as const, ['m', 60_000] as const];
  const [unit, unitMs] = units.find(([, size]) => spanMs >= 2 * size) ?? ['s', 1000];
  return `${Number((spanMs / unitMs).toFixed(spanMs < 10 * unitMs ? 1 : 0))}${unit}`;
}

/** Only nothing reads as 0%, and only everything as 100%. */
export function formatShare(share: number): string {
  const percent = 100 * share;
  if (percent > 99 && percent < 100) return `${Math.floor(10 * percent) / 10}%`;
  return `${Math.abs(percent) < 10 ? Number(percent.toPrecision(2)) : Math.round(percent)}%`;
}
