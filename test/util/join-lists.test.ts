import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { joinLists } from '../../src/util/join-lists.js';

const RENDERERS = [
  (items) => JSON.stringify(items),
  (items) => JSON.stringify({ data: { items }, after: [[]] }, undefined, 2),
  (items) => stringify({ items, after: '' }, { aliasDuplicateObjects: false }),
  (items) => `aa${items.map((item) => `a${item}`).join('a')}aa`,
];

test('lists that are joined give the text of one list', async () => {
  const item = fc.oneof(fc.constantFrom('', 'a', 'aa', []), fc.jsonValue({ maxDepth: 2 }));
  const property = fc.asyncProperty(
    fc.array(fc.array(item, { maxLength: 3 }), { maxLength: 5 }),
    fc.constantFrom(...RENDERERS),
    async (batches, render) => {
      let text = '';
      const source = (async function* () {
        yield* batches;
      })();
      for await (const part of joinLists(source, async (items) => render(items))) text += part;
      expect(text).toBe(render(batches.flat()));
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 1000 });
});
