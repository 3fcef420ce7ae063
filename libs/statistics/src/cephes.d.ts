// The package has types, but its `exports` hide them from TypeScript.
declare module 'cephes' {
  /** The regularised upper incomplete gamma function. */
  export function igamc(a: number, x: number): number;
  /** The regularised incomplete beta function, and its inverse. */
  export function incbet(a: number, b: number, x: number): number;
  export function incbi(a: number, b: number, y: number): number;
  /** The standard normal distribution function. */
  export function ndtr(z: number): number;
}
