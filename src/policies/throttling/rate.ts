import { setupError } from '../../document/diagnostics.js';

export interface Rate {
  readonly requests: number;
  readonly seconds: number;
}

const DAY = 86_400;

const UNITS: readonly [RegExp, number][] = [
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hours?)$/, 3600],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
];

// A window in memory ends by a timer, and Node's timers reach no further.
const LONGEST = 24 * DAY;

/** Reads `60/min` or `5/15min`. */
export function parseRate(text: string): Rate {
  const [, requests, count, unit = ''] = /^(\d{1,15})\s*\/\s*(\d*)\s*([a-z]+)$/.exec(text) ?? [];
  const seconds = Number(count || 1) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? 0);
  if (seconds === 0 || seconds > LONGEST) {
    throw setupError('rate_invalid', {
      message: `${JSON.stringify(text)} is not a rate.`,
      fix: 'Write it as "60/min" or "5/15min", in s, min, hour, day or week, up to 24 days.',
    });
  }
  return { requests: Number(requests), seconds };
}
