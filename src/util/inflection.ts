// English singulars and plurals, for names that are guessed or generated.
import { createRequire } from 'node:module';
import type Pluralize from 'pluralize';
import { capitalised } from './text.js';
import { once } from './values.js';

const library = once(() => createRequire(import.meta.url)('pluralize') as typeof Pluralize);

/** Where we differ from the library. Adding rules to it would change it for the whole process. */
const PLURALS = new Map([
  ...[
    'agenda',
    'cookie',
    'epoch',
    'excuse',
    'german',
    'mail',
    'monarch',
    'schema',
    'specimen',
    'stomach',
    'talisman',
    'tech',
  ].map((word) => [word, `${word}s`] as const),
  ...['bonus', 'canvas', 'focus', 'index', 'lens', 'virus'].map(
    (word) => [word, `${word}es`] as const,
  ),
  ...['feedback', 'money'].map((word) => [word, word] as const),
  ['medium', 'media'],
]);

const SINGULARS = new Map([...PLURALS].map(([one, many]) => [many, one]));

const LAST_WORD = /\p{Lu}?\p{Ll}+$/u;

/** `blog post` as `blog posts`, and `GrandChild` as `GrandChildren`. */
export function pluralOf(name: string): string {
  if (!LAST_WORD.test(name)) return `${name}s`;
  return name.replace(LAST_WORD, (word) => {
    const lower = word.toLowerCase();
    const many = PLURALS.get(lower) ?? library().plural(lower);
    return word === lower ? many : capitalised(many);
  });
}

/** `order_items` as `order_item`. Words such as `data`, `status` and `axis` stay as they are. */
export function singularOf(name: string): string {
  if (!/.[^siu_]s$/.test(name)) return name;
  return name.replace(/[a-z\d]+$/, (word) => SINGULARS.get(word) ?? library().singular(word));
}

/** The plurals that people write by rule, right or not: `books`, `boxes`, `persons`, `indexs`. */
export const regularPluralsOf = (name: string): string[] => [
  `${name}s`,
  `${name}es`,
  name.replace(/y$/, 'ies'),
];

/**
 * What `tag` and `tags` have in common. It decides which properties share a column, so it must never
 * change: with the library's rules, `child_ids` beside `children` would lose the column that it has.
 */
export const storedStemOf = (name: string): string => name.replace(/(ies|y|e?s|e)$/, '');
