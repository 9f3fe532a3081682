import { scryptSync } from 'node:crypto';
import { expect, it } from 'vitest';
import { hashPassword, verifyPassword } from '../../src/store/password-hashing.js';

it('salts each hash, and accepts only the password exactly as typed', async () => {
  const [hash, other] = await Promise.all([hashPassword(' pässword '), hashPassword(' pässword ')]);
  expect(hash).toMatch(/^\$scrypt\$ln=14,r=8,p=5\$/);
  expect(other).not.toBe(hash);
  const tries = [' pässword ', 'pässword', ' Pässword '].map((text) => verifyPassword(text, hash));
  expect(await Promise.all(tries)).toEqual([true, false, false]);
});

it('reads the cost from the hash', async () => {
  const key = scryptSync('secret', 'pepper', 32, { N: 16, r: 2, p: 1 }).toString('base64');
  const hash = `$scrypt$ln=4,r=2,p=1$${btoa('pepper')}$${key.slice(0, -1)}`;
  expect(await verifyPassword('secret', hash)).toBe(true);
});

it.each([undefined, 'secret', '$scrypt$ln=4,r=2,p=1$cGVwcGVy$'])(
  'refuses against %j',
  async (hash) => {
    expect(await verifyPassword('secret', hash)).toBe(false);
  },
);
