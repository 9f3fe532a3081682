// The spellings of a name: `blog_posts`, `blog-posts`, `blogPosts`, `Blog Posts`.
import { capitalised } from './text.js';

/** A name without its case and punctuation, so that `book_id` and `bookId` compare equal. */
export const foldName = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Words between separators keep their own capitals, so that `getHTML` stays as it is. */
export function camelCase(name: string): string {
  const [first = '', ...rest] = name.split(/[^\p{L}\d$]+/u).filter(Boolean);
  return first.charAt(0).toLowerCase() + first.slice(1) + rest.map(capitalised).join('');
}

/** `partialUpdate` as `Partial Update`, and `HTTPProxy` as `HTTP Proxy`. */
export function titleCase(name: string): string {
  return name
    .replace(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1 $2')
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean)
    .map(capitalised)
    .join(' ');
}

/** The lower-case words of a name in any of the usual spellings. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);
}
