// Tails are computed as tails. As one minus a distribution function, any below 1e-16 would come out as zero.
import { igamc, incbet, incbi, ndtr } from 'cephes';

/** The normal tail beyond this is too small for a double. Very much further out, Cephes can give NaN. */
const FARTHEST_Z = 40;

/** P(Z < z) for a standard normal Z. */
export function normalBelow(z: number): number {
  return ndtr(Math.max(-FARTHEST_Z, Math.min(z, FARTHEST_Z)));
}

/** P(|T| > |t|) for Student's T. The degrees of freedom need not be whole. */
export function studentBeyond(t: number, degrees: number): number {
  return incbet(degrees / 2, 0.5, degrees / (degrees + t * t));
}

/** The t for which `studentBeyond` is `probability`. */
export function studentCritical(probability: number, degrees: number): number {
  const share = incbi(0.5, degrees / 2, 1 - probability);
  return Math.sqrt((degrees * share) / (1 - share));
}

/** P(X > x) for a chi-square X. */
export function chiSquareAbove(x: number, degrees: number): number {
  if (x === Infinity) return 0;
  try {
    return igamc(degrees / 2, x / 2);
  } catch (error) {
    // Cephes throws when either tail is too small for a double.
    if (!String(error).includes('underflow')) throw error;
    return x < degrees ? 1 : 0;
  }
}
