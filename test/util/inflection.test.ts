import { expect, it } from 'vitest';
import { pluralOf, singularOf, storedStemOf } from '../../src/util/inflection.js';

it.each([
  ['book', 'books'],
  ['blog post', 'blog posts'],
  ['grand_child', 'grand_children'],
  ['GrandChild', 'GrandChildren'],
  ['schema', 'schemas'],
  ['index', 'indexes'],
  ['sheep', 'sheep'],
  ['mp3', 'mp3s'],
])('the plural of %s is %s', (one, many) => expect(pluralOf(one)).toBe(many));

it.each([
  ['order_items', 'order_item'],
  ['shelves', 'shelf'],
  ['cookies', 'cookie'],
  ['aliases', 'alias'],
  ['data', 'data'],
  ['status', 'status'],
  ['news', 'news'],
])('the singular of %s is %s', (many, one) => expect(singularOf(many)).toBe(one));

it('keeps the stems that decide which properties share a column', () => {
  expect(storedStemOf('categories')).toBe(storedStemOf('category'));
  expect(storedStemOf('children')).not.toBe(storedStemOf('child'));
  expect(storedStemOf('movies')).not.toBe(storedStemOf('movie'));
});
