// Tells which model, relation or field a word in a path, an operationId or a parameter means.
import { foldName, wordsOf } from '../../util/case.js';
import { pluralOf, regularPluralsOf } from '../../util/inflection.js';

export type NameTest = (word: string, name: string) => boolean;

/** Whether `word` is `name`, or its plural as people usually write it. */
export const isNameOf: NameTest = (word, name) => {
  const one = foldName(name);
  const others = [one.replace(/fe?$/, 'ves'), one.replace(/person$/, 'people')];
  return [one, ...regularPluralsOf(one), ...others].includes(foldName(word));
};

/**
 * The same, with irregular plurals such as `children`. It is only for where `isNameOf` finds nothing,
 * because `media` must mean a model `Media` before it means `Medium`.
 */
export const isAnyFormOf: NameTest = (word, name) =>
  isNameOf(word, name) || foldName(word) === foldName(pluralOf(name));

/** The first item that one of the words names. */
export function findByName<Item extends { readonly name: string }>(
  items: Iterable<Item>,
  words: readonly string[],
  fits = isNameOf,
): Item | undefined {
  return [...items].find(({ name }) => words.some((word) => fits(word, name)));
}

/** Whether some run of the words in `text` is `name` or its plural. */
export function mentions(text: string, name: string, fits = isNameOf): boolean {
  const words = wordsOf(text);
  const { length } = wordsOf(name);
  return words.some(
    (word, start) => fits(word, name) || fits(words.slice(start, start + length).join(''), name),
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
