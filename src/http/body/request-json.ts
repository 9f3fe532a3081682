// Parses JSON from a client, rejecting deep nesting, too many values and numbers too large to hold exactly.
import { messageOf, pointerWhere } from '../../util/values.js';
import type { Limits } from '../limits.js';
import { InexactNumber, parseError } from './body-errors.js';
import { ValueCounter } from './value-counter.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** `[` and `]` differ from `{` and `}` in this bit alone, as `E` does from `e`. */
const CASE_BIT = 0x20;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const COLON = 0x3a;
const COMMA = 0x2c;
const EXPONENT = 0x65;
const SAFE_DIGITS = 15;
const LONG_OR_SCALED = /\d(?:\d{15}|[eE])/;
/** For a name such as "34", V8 gives an object room for every index below it. */
const SMALL_INDEX = /^(?:\d|\\u003\d){1,3}"/;
const SMALL_INDEX_VALUES = 3;

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const isSignOrPoint = (code: number): boolean => code === 0x2e || code === 0x2b || code === 0x2d;

function isSmallIndex(text: string, start: number): boolean {
  const first = text.charCodeAt(start);
  return (isDigit(first) || first === BACKSLASH) && SMALL_INDEX.test(text.slice(start, start + 20));
}

function isRepresentable(literal: string): boolean {
  const value = Number(literal);
  return /^\d+(?:\.0+)?$/.test(literal) ? Number.isSafeInteger(value) : value !== Infinity;
}

/** Whether at most this many arrays and objects can open in the text. */
function opensAtMost(text: string, most: number): boolean {
  let count = 0;
  for (let at = -1; count <= most && (at = text.indexOf('{', at + 1)) >= 0;) count++;
  for (let at = -1; count <= most && (at = text.indexOf('[', at + 1)) >= 0;) count++;
  return count <= most;
}

/**
 * Refuses deep nesting and too many values before they cost memory, and finds the first number that
 * is too large. It counts objects, lists, properties, and the strings in lists. Other items of a
 * list take little more memory than their text.
 */
function scanJson(
  text: string,
  maxDepth: number,
  values: ValueCounter,
): [start: number, end: number] | undefined {
  let oversized: [number, number] | undefined;
  let depth = 0;
  let isAfterName = false;
  let stringStart = 0;
  for (let at = 0; at < text.length; at++) {
    let code = text.charCodeAt(at);
    if (code === QUOTE) {
      if (!isAfterName) values.add(1);
      stringStart = at + 1;
      while (++at < text.length && (code = text.charCodeAt(at)) !== QUOTE) {
        if (code === BACKSLASH) at++;
      }
    } else if (code === COLON) {
      isAfterName = true;
      if (isSmallIndex(text, stringStart)) values.add(SMALL_INDEX_VALUES - 1);
    } else if (code === COMMA) {
      isAfterName = false;
    } else if ((code | CASE_BIT) === OPEN) {
      isAfterName = false;
      values.add(1);
      if (++depth > maxDepth) throw parseError(`The JSON is nested more than ${maxDepth} deep.`);
    } else if ((code | CASE_BIT) === CLOSE) {
      depth--;
    } else if (isDigit(code)) {
      const start = at;
      let scaled = false;
      for (; at + 1 < text.length; at++) {
        code = text.charCodeAt(at + 1);
        if ((code | CASE_BIT) === EXPONENT) scaled = true;
        else if (!isDigit(code) && !isSignOrPoint(code)) break;
      }
      if ((scaled || at - start >= SAFE_DIGITS) && !isRepresentable(text.slice(start, at + 1))) {
        oversized ??= [start, at + 1];
      }
    }
  }
  return oversized;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw parseError(`The JSON is not valid: ${messageOf(error)}.`, error);
  }
}

/** Parsing with infinity in the number's place shows where in the value it is. */
function pointerToNumber(text: string, [start, end]: [number, number]): string | undefined {
  const marked = parse(`${text.slice(0, start)}1e999${text.slice(end)}`);
  return pointerWhere(marked, (part) => part === Infinity || part === -Infinity);
}

/**
 * Throws `parse_error`, a 413, or a `ValidationError` for a number that would have to be rounded.
 * Give `values` where the text is only one part of a body.
 */
export function parseRequestJson(
  text: string,
  { bodyDepth, bodyValues }: Pick<Limits, 'bodyDepth' | 'bodyValues'>,
  values?: ValueCounter,
): unknown {
  const canSkipScan =
    !values &&
    text.length <= bodyValues &&
    opensAtMost(text, bodyDepth) &&
    !LONG_OR_SCALED.test(text);
  const oversized = canSkipScan
    ? undefined
    : scanJson(text, bodyDepth, values ?? new ValueCounter(bodyValues));
  if (!oversized) return parse(text);
  // The syntax is checked first, and only one copy of the value is alive at a time.
  parse(text);
  const pointer = pointerToNumber(text, oversized);
  throw new InexactNumber(text[oversized[0] - 1] === '-', pointer, parse(text));
}
