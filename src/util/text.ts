// Small helpers for text: counts, escapes and free names.
export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count} ${count === 1 ? one : many}`;

/** The text with its percent-escapes decoded, or as it is if one of them is not valid. */
export function decodedOrKept(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}

/** `encodeURIComponent`, but a lone surrogate becomes the replacement character, not an error. */
export function percentEncoded(text: string): string {
  try {
    return encodeURIComponent(text);
  } catch {
    return encodeURIComponent(Buffer.from(text).toString());
  }
}

/** The name, or the first of `name_2`, `name_3`, ... that is free. It is then taken. */
export function claimName(taken: Set<string>, name: string, separator = '_'): string {
  let free = name;
  for (let number = 2; taken.has(free); number++) free = `${name}${separator}${number}`;
  taken.add(free);
  return free;
}

/** One word for a POSIX shell, whatever the text holds. */
export const shellQuoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** How often a global expression matches, without a list of the matches. */
export function countMatches(text: string, expression: RegExp): number {
  let count = 0;
  while (expression.test(text)) count++;
  return count;
}

const START = /^/;
const SLICE_LENGTH = 64 * 1024;

/** V8 keeps text that was built by `+=` as a chain of 32 bytes a piece, until it has to read it. */
export function flatten<Value>(text: Value): Value {
  // The optimiser would drop any other read whose result is not used.
  if (typeof text === 'string' && text.length > 12) START.test(text);
  return text;
}

/** The same text in memory of its own. A slice keeps alive all that it was cut from. */
export const detached = (text: string): string => ` ${text}`.slice(1);

/** `replaceAll` for one character, which over millions of matches would fill the heap. */
export function replaceCharacter(text: string, character: string, by: string): string {
  if (text.length <= SLICE_LENGTH) return text.replaceAll(character, by);
  let replaced = '';
  for (let at = 0; at < text.length; at += SLICE_LENGTH) {
    replaced += flatten(text.slice(at, at + SLICE_LENGTH).replaceAll(character, by));
  }
  return replaced;
}
