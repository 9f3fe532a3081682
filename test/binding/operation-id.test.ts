import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitsOf } from '../../src/binding/operation-id.js';
import { camelCase } from '../../src/util/case.js';

it('splits an id at each separator, the longest action first', () => {
  expect(splitsOf('blog_posts_partial_update')).toEqual([
    { group: 'blog', action: 'postsPartialUpdate' },
    { group: 'blog_posts', action: 'partialUpdate' },
    { group: 'blog_posts_partial', action: 'update' },
  ]);
});

it('names each action by what follows its group', () => {
  const ids = fc.string({ unit: fc.constantFrom(...'abÉZ1_-./ '), maxLength: 12 });
  const property = fc.property(ids, (id) => {
    for (const { group, action } of splitsOf(id)) {
      expect(action).toBe(camelCase(id.slice(group.length + 1)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
