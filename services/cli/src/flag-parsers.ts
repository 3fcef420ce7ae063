// Each turns a flag's text into its value, or says what was expected.
import { parseDuration } from '@windrow/plan';
import { InvalidArgumentError } from 'commander';
import { listOf } from './settings';

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
  };
}

export function duration(text: string): number {
  const durationMs = parseDuration(text);
  if (durationMs !== undefined) return durationMs;
  throw new InvalidArgumentError('Expected a whole number and ms, s, m, h or d, such as 30m.');
}

/** Each is one more table to run, so there are at most eight. */
export function durations(minMs: number): (text: string) => number[] {
  return (text) => {
    const durationsMs = listOf(text).map(duration);
    if (durationsMs.length > 8) throw new InvalidArgumentError('Expected at most 8 durations.');
    if (durationsMs.some((it) => it < minMs)) throw new InvalidArgumentError('Each must be longer than zero.');
    return durationsMs;
  };
}

export function percent(text: string): number {
  if (/^\d+(\.\d+)?%?$/.test(text) && parseFloat(text) <= 100) return parseFloat(text);
  throw new InvalidArgumentError('Expected a percentage, such as 0.1.');
}

/** It goes into a content security policy, where a stray character could allow much more. */
export function origin(text: string): string {
  if (/^https?:\/\/[a-z0-9.-]+(:\d+)?\/?$/i.test(text) && URL.canParse(text)) return new URL(text).origin;
  throw new InvalidArgumentError('Expected an address with no path, such as https://www.example.com.');
}
