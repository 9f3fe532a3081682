/** A name without its case and punctuation, so that `book_id` and `bookId` compare equal. */
export const bare = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The lower-case words of a name in any of the usual spellings. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);
}

/** Whether `word` is `name` or its plural. */
export function isNameOf(word: string, name: string): boolean {
  const [given, one] = [bare(word), bare(name)];
  const plurals = [`${one}s`, `${one}es`, one.replace(/y$/, 'ies'), one.replace(/fe?$/, 'ves')];
  return given === one || plurals.includes(given) || given === one.replace(/person$/, 'people');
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
export function namesIn(value: unknown): string[] {
  return [value]
    .flat()
    .flatMap((text) => (typeof text === 'string' ? text.split(',') : []))
    .map((name) => name.trim())
    .filter(Boolean);
}
