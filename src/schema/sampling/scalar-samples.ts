import type { Schema } from '../../document/json-schema.js';
import { patternOf } from '../patterns.js';
import { integerRange, multipleTest } from '../validation/numbers.js';
import { STRING_FORMATS } from '../validation/string-formats.js';
import { textsFor } from './pattern-text.js';

type Limit = Extract<keyof Schema, `${'min' | 'max' | 'exclusiveM'}${string}`>;

/** A sample may hold tens of thousands of texts, and must still fit in memory. */
const LONGEST_TEXT = 1024;

export const highest = (parts: readonly Schema[], name: Limit, floor = -Infinity): number =>
  Math.max(floor, ...parts.flatMap((part) => part[name] ?? []));

export const lowest = (parts: readonly Schema[], name: Limit): number =>
  Math.min(...parts.flatMap((part) => part[name] ?? []));

/** Changes the last digit or else the first letter, which most formats allow. */
function varied(text: string, variant: number): string {
  if (variant === 0) return text;
  if (/^\d{4}-/.test(text)) return `${2024 + variant}${text.slice(4)}`;
  if (text.includes('example')) return text.replace('example', `host${variant}.example`);
  const tail = /\d+(?=\D*$)/;
  if (!tail.test(text)) return text + variant;
  return text.replace(tail, (digits) =>
    String(Number(digits) + variant).padStart(digits.length, '0'),
  );
}

/** Each `variant` gives another text, as far as the schema leaves room. */
export function sampleText(parts: readonly Schema[], variant: number): string {
  const least = Math.min(highest(parts, 'minLength', 0), LONGEST_TEXT);
  const most = lowest(parts, 'maxLength');
  const formats = parts.flatMap(({ format }) => STRING_FORMATS.get(format ?? '') ?? []);
  const patterns = parts.flatMap(({ pattern }) => pattern ?? []);
  const fits = (text: string): boolean =>
    [...text].length >= least &&
    [...text].length <= most &&
    formats.every(({ test }) => test(text)) &&
    patterns.every((pattern) => patternOf(pattern)?.test(text) ?? true);
  const example = formats[0]?.example ?? 'string';
  const usual = varied(example, variant);
  const candidates = [
    usual,
    usual.padEnd(least, 'a'),
    usual.padStart(least, 'a'),
    usual.slice(Math.max(0, usual.length - most)),
    example,
    'A'.repeat(Math.ceil(least / 4) * 4 || 4),
  ];
  const found = candidates.find(fits);
  if (found !== undefined) return found;
  for (const pattern of patterns) {
    for (const text of textsFor(pattern, Math.min(most, Math.max(least, 4)), variant)) {
      if (fits(text)) return text;
    }
  }
  return usual;
}

export function sampleNumber(parts: readonly Schema[], whole: boolean, variant: number): number {
  const ranges = parts.map(integerRange).filter((range) => range !== undefined);
  const least = Math.max(highest(parts, 'minimum'), ...ranges.map(([low]) => low));
  const most = Math.min(lowest(parts, 'maximum'), ...ranges.map(([, high]) => high));
  const [above, below] = [highest(parts, 'exclusiveMinimum'), lowest(parts, 'exclusiveMaximum')];
  const steps = parts.flatMap(({ multipleOf = 0 }) => (multipleOf > 0 ? multipleOf : []));
  const tests = [...steps, ...(whole || ranges.length > 0 ? [1] : [])].map(multipleTest);
  const fits = (value: number): boolean =>
    value >= least &&
    value <= most &&
    value > above &&
    value < below &&
    tests.every((test) => test(value));
  const [low, high] = [Math.max(least, above), Math.min(most, below)];
  const step = steps.length > 0 ? Math.max(...steps) : 1;
  const start = Math.round(Math.min(Math.max(1, low), high) / step);
  const multiple = (count: number): number =>
    Number.isInteger(step) ? count * step : Number((count * step).toPrecision(15));
  let skip = variant;
  for (let distance = 0; distance <= 1000 + variant; distance++) {
    for (const count of new Set([start + distance, start - distance])) {
      if (fits(multiple(count)) && skip-- === 0) return multiple(count) + 0;
    }
  }
  const between = low + (high - low) / (2 + variant);
  return fits(between) || variant === 0 ? between || 0 : sampleNumber(parts, whole, 0);
}
