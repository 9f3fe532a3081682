import fc from 'fast-check';
import Library from 'hashids';
import { expect, it } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { HashidCoder, type HashidSettings } from '../../src/store/hashids.js';
import { eachDatabase } from '../support/databases.js';
import { model } from './catalogs.js';
import { storeFor } from './stores.js';

it('gives the same ids as the library', () => {
  const keys = fc.array(fc.oneof(fc.nat(100_000), fc.maxSafeNat()), { minLength: 100 });
  const same = fc.property(fc.string(), fc.nat(100), keys, (salt, minLength, drawn) => {
    const [coder, library] = [new HashidCoder(salt, minLength), new Library(salt, minLength)];
    // Neighbours share their letters and frames, so that most of these come from memory.
    const all = [...drawn, ...Array.from({ length: 600 }, (_, step) => 85_000 + step * 50)];
    expect(all.map((key) => coder.encode(key))).toEqual(all.map((key) => library.encode(key)));
    expect(drawn.map((key) => coder.decode(coder.encode(key)))).toEqual(drawn);
  });
  fc.assert(same, { seed: 1, numRuns: 40 });
});

it('decodes nothing but its own ids', () => {
  const [coder, library] = [new HashidCoder('salt', 8), new Library('salt', 8)];
  const others = [
    '',
    '-',
    '😀',
    'a'.repeat(9999),
    library.encode(1, 2),
    library.encode(2n ** 60n),
    new Library('salt').encode(1),
  ];
  const noise = fc.sample(fc.stringMatching(/^[a-zA-Z0-9]{8}$/), { seed: 1, numRuns: 500 });
  expect([...others, ...noise].filter((text) => coder.decode(text) !== undefined)).toEqual([]);
});

eachDatabase((newDatabaseUrl) => {
  const hashed = (name: string, rest = ''): string =>
    model(name, 'id: { type: string, x-hashid: true }', `x-model: { table: ${name[0]} }${rest}`);

  it('keeps ids across restarts and renames, and warns when settings change them', async () => {
    const url = await newDatabaseUrl();
    async function start(schemas: string, hashids: HashidSettings = {}): Promise<string[]> {
      const diagnostics = new Diagnostics();
      const store = await storeFor(url, schemas, { hashids, diagnostics });
      const ids = [...store.catalog.values()].map((each) => store.hashids.encode(each, 1));
      return [...ids, ...diagnostics.warnings.map(({ code }) => code)];
    }
    const [apple, berry] = await start(hashed('Apple') + hashed('Berry'));
    expect(apple).toHaveLength(8);
    expect(apple).not.toBe(berry);
    const renamed = hashed('Apricot', ', x-renamed-from: Apple') + hashed('Berry');
    expect(await start(renamed)).toEqual([apple, berry]);
    const changed = await start(renamed, { salt: 'pepper' });
    expect(changed).not.toContain(apple);
    expect(changed).toContain('hashid_settings_changed');
    await expect(start(renamed, { salt: '' })).rejects.toThrow('hashid_settings_invalid');
  });
});
