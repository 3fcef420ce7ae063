// How values that JSON has no type for are spelled, so that Avro and Protobuf agree.

/** Far beyond what a decimal field holds, and small enough that no conversion is slow. */
const MAX_DECIMAL_BYTES = 64;

/** From big-endian two's complement. */
export function decimalText(unscaled: Buffer, scale: number): string {
  if (unscaled.length > MAX_DECIMAL_BYTES) throw new Error(`a decimal has more than ${MAX_DECIMAL_BYTES} bytes`);
  return scaledText(BigInt.asIntN(8 * unscaled.length, BigInt(`0x0${unscaled.toString('hex')}`)), scale);
}

/** The exponent keeps it exact, and short whatever the scale. */
export function scaledText(value: bigint, scale: number): string {
  if (scale < 1 || scale > 100) return scale === 0 ? String(value) : `${value}e${-scale}`;
  const digits = String(value < 0 ? -value : value).padStart(scale + 1, '0');
  return `${value < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The short number that the producer meant: 19.99, which widened to a double would be 19.989999771118164. */
export function shortFloat(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

/** NaN and the infinities become text, which a number field refuses. As null they would pass for absent. */
export function finiteOrText(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

let lastMinute = NaN;
let lastMinuteText = '';

/** ISO 8601, since the unit of a bare number would be guessed. Neighbours share a minute, which saves a `Date` each. */
export function timeText(epochMs: number): string {
  const minute = Math.floor(epochMs / 60_000);
  if (minute !== lastMinute) {
    const date = new Date(minute * 60_000);
    if (Number.isNaN(date.getTime())) return `${epochMs} ms after 1970`;
    lastMinuteText = date.toISOString().slice(0, -'00.000Z'.length);
    lastMinute = minute;
  }
  const digits = String(100_000 + epochMs - minute * 60_000);
  return `${lastMinuteText}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
}
