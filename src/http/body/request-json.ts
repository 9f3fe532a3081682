// Parses JSON from a client, rejecting deep nesting and numbers too large to hold exactly.
import { messageOf, pointerWhere } from '../../util/values.js';
import type { Limits } from '../limits.js';
import { InexactNumber, parseError } from './body-errors.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** `[` and `]` differ from `{` and `}` in this bit alone, as `E` does from `e`. */
const CASE_BIT = 0x20;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const EXPONENT = 0x65;
const SAFE_DIGITS = 15;
const LONG_OR_SCALED = /\d(?:\d{15}|[eE])/;

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const isSignOrPoint = (code: number): boolean => code === 0x2e || code === 0x2b || code === 0x2d;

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

/** Refuses deep nesting before it costs memory, and finds the first number that is too large. */
function scanJson(text: string, maxDepth: number): [start: number, end: number] | undefined {
  let oversized: [number, number] | undefined;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    let code = text.charCodeAt(at);
    if (code === QUOTE) {
      while (++at < text.length && (code = text.charCodeAt(at)) !== QUOTE) {
        if (code === BACKSLASH) at++;
      }
    } else if ((code | CASE_BIT) === OPEN) {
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

/** Throws `parse_error`, or a `ValidationError` for a number that would have to be rounded. */
export function parseRequestJson(text: string, limits: Pick<Limits, 'bodyDepth'>): unknown {
  const canSkipScan = opensAtMost(text, limits.bodyDepth) && !LONG_OR_SCALED.test(text);
  const oversized = canSkipScan ? undefined : scanJson(text, limits.bodyDepth);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw parseError(`The JSON is not valid: ${messageOf(error)}.`, error);
  }
  if (!oversized) return value;
  // Parsing again with infinity in the number's place shows where in the value it is.
  const [start, end] = oversized;
  const marked: unknown = JSON.parse(`${text.slice(0, start)}1e999${text.slice(end)}`);
  const pointer = pointerWhere(marked, (part) => part === Infinity || part === -Infinity);
  throw new InexactNumber(text[start - 1] === '-', pointer, value);
}
