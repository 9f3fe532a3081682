// Tells which model, relation or field a word in a path, an operationId or a parameter means.
import { foldName } from '../../util/case.js';
import { pluralOf, regularPluralsOf } from '../../util/inflection.js';

/** The lower-case words of a name in any of the usual spellings. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);
}

function isUsualFormOf(word: string, name: string): boolean {
  const [given, one] = [foldName(word), foldName(name)];
  return [one, ...regularPluralsOf(one), one.replace(/person$/, 'people')].includes(given);
}

/** Whether `word` is `name` or its plural. */
export function isNameOf(word: string, name: string): boolean {
  if (isUsualFormOf(word, name)) return true;
  // No plural changes its first letter, and the library need not be asked about every pair.
  const given = foldName(word);
  return given[0] === foldName(name)[0] && given === foldName(pluralOf(name));
}

/** The item that `word` names. `media` means a model `Media` before it means `Medium`. */
export function findByName<Item extends { readonly name: string }>(
  items: Iterable<Item>,
  ...words: string[]
): Item | undefined {
  const all = [...items];
  const first = (fits: typeof isNameOf): Item | undefined =>
    all.find(({ name }) => words.some((word) => fits(word, name)));
  return first(isUsualFormOf) ?? first(isNameOf);
}

/** Whether some run of the words in `text` is `name` or its plural. */
export function mentions(text: string, name: string): boolean {
  const words = wordsOf(text);
  const { length } = wordsOf(name);
  return words.some(
    (word, start) =>
      isNameOf(word, name) || isNameOf(words.slice(start, start + length).join(''), name),
  );
}

/** The names along a path such as `author__name` or `author.name`. */
export const splitPath = (path: string): string[] => path.split(/__|\./);

/** The names in a parameter that is a list, or text with commas. */
export function commaSeparated(value: unknown): string[] {
  return [value]
    .flat()
    .flatMap((text) => (typeof text === 'string' ? text.split(',') : []))
    .map((name) => name.trim())
    .filter(Boolean);
}
