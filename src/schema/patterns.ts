// Compiles the `pattern` keyword, including syntax from other regular expression dialects.
import { remember } from '../util/collections.js';
import { linearTestOf } from './pattern-nfa.js';

/** Class names of POSIX and Java, as they stand between brackets. */
const NAMED_CLASSES = new Map([
  ['alpha', 'A-Za-z'],
  ['digit', '0-9'],
  ['alnum', 'A-Za-z0-9'],
  ['upper', 'A-Z'],
  ['lower', 'a-z'],
  ['xdigit', '0-9A-Fa-f'],
  ['space', '\\s'],
  ['blank', ' \\t'],
  ['word', '\\w'],
  ['punct', '!-\\/:-@\\[-`\\{-~'],
  ['graph', '!-~'],
  ['print', ' -~'],
  ['cntrl', '\\x00-\\x1f\\x7f'],
  ['all', '\\p{Any}'],
  ['ld', '\\p{L}\\p{Nd}'],
  ['ascii', '\\x00-\\x7f'],
]);

const ANCHORS = new Map([
  ['\\A', '^'],
  ['\\z', '$'],
  ['\\Z', '$'],
]);

const TOKEN = /\\[pPxu]\{[^}]*\}|\\[^]|\[:[a-z]+:\]|\(\?P<|\(\?>|\{\d+(?:,\d*)?\}|[^]/gu;
const QUANTIFIER = /^(?:[*+?]|\{\d.*)$/;
const CLASS_ESCAPE = /^(?:\\[dDsSwWpP]|\[:)/;

function tryRegExp(source: string, flags: string): RegExp | undefined {
  try {
    return new RegExp(source, flags);
  } catch {
    return undefined;
  }
}

function translateEscape(token: string, inClass: boolean): string {
  const [, letter, name] = /^\\([pPx])\{(.*)\}$/.exec(token) ?? [];
  if (name === undefined) {
    if (ANCHORS.has(token) && !inClass) return ANCHORS.get(token)!;
    return /^\\[A-Za-z\d]/.test(token) ? token : `\\u{${token.codePointAt(1)!.toString(16)}}`;
  }
  if (letter === 'x') return `\\u{${name}}`;
  const members = NAMED_CLASSES.get(name.toLowerCase());
  if (members && !inClass) return `[${letter === 'P' ? '^' : ''}${members}]`;
  if (members && letter === 'p') return members;
  const bare = name.replace(/^Is/, '');
  return tryRegExp(`\\p{${bare}}`, 'u') ? `\\${letter}{${bare}}` : `\\${letter}{Script=${bare}}`;
}

/** Rewrites what other dialects allow, and JavaScript's Unicode mode does not. */
function translateSyntax(pattern: string): string {
  const tokens = pattern.match(TOKEN) ?? [];
  let inClass = false;
  const translateToken = (token: string, index: number): string => {
    const [before = '', after = ''] = [tokens[index - 1], tokens[index + 1]];
    if (token.startsWith('\\')) return translateEscape(token, inClass);
    if (inClass) {
      if (token === ']') inClass = false;
      if (token === '-' && (CLASS_ESCAPE.test(before) || CLASS_ESCAPE.test(after))) return '\\-';
      return (token.startsWith('[:') && NAMED_CLASSES.get(token.slice(2, -2))) || token;
    }
    if (token === '[') inClass = true;
    if (token === '(?P<') return '(?<';
    if (token === '(?>') return '(?:';
    if (token === '+' && QUANTIFIER.test(before)) return '';
    return /^[\]{}]$/.test(token) ? `\\${token}` : token;
  };
  return tokens.map(translateToken).join('');
}

/** Taken literally, `/^a$/i` matches nothing, so it is read as a JavaScript regex literal. */
function unwrapRegExpLiteral(pattern: string): string {
  const [, source, flags] = /^\/(\^[^]*|[^]*[^\\]\$)\/([gimsu]*)$/.exec(pattern) ?? [];
  if (source === undefined) return pattern;
  const kept = flags!.replace(/[gu]/g, '');
  return kept ? `(?${kept})${source}` : source;
}

function compile(pattern: string): RegExp | undefined {
  const [, start = '', flags = '', rest = ''] = /^(\^?)(?:\(\?([ims]+)\))?([^]*)$/.exec(pattern)!;
  const source = start + rest;
  return (
    tryRegExp(source, `${flags}u`) ??
    tryRegExp(translateSyntax(source), `${flags}u`) ??
    // Outside Unicode mode `\p{L}` would quietly match the letter p.
    (/\\[pP]\{/.test(source) ? undefined : tryRegExp(source, flags))
  );
}

const compiled = new Map<string, RegExp | null>();

/** The expression that a `pattern` means, or undefined if it has no clear meaning. */
export function patternOf(pattern: string): RegExp | undefined {
  const make = (): RegExp | null => {
    const expression = compile(unwrapRegExpLiteral(pattern));
    const test = expression && linearTestOf(expression);
    return test ? Object.assign(expression, { test }) : (expression ?? null);
  };
  return remember(compiled, pattern, make) ?? undefined;
}

export const matchesPattern = (pattern: string, text: string): boolean =>
  patternOf(pattern)?.test(text) ?? false;
