/** Values that are valid JSON, and that a database, a date or an object may still choke on. */
export const AWKWARD: readonly unknown[] = [
  ...['', 'a\u0000b', '\ud800', 'a\udfff', '%', '\\', "'", '__proto__', 'constructor'],
  ...['0000-01-01', '0000-01-01T00:00:00Z', '0001-01-01T00:00:00+23:59', '2023-02-30'],
  ...['9999-12-31T23:59:59-23:59', '2016-12-31T23:59:60Z', '+275760-09-14T00:00:00Z'],
  ...['1e999', '1e-99999', `0.${'1'.repeat(17_000)}`, '9'.repeat(400), 'NaN', 'Infinity'],
  ...[2 ** 31, 2 ** 53 - 1, -(2 ** 53), 2 ** 63, 1.5, 1e308, 5e-324, null, true],
  ['a\u0000'],
  { 'a\u0000': '\ud800' },
  JSON.parse('{"__proto__":{"polluted":true},"constructor":{"prototype":{"polluted":true}}}'),
];

/** Escapes that are cut short, not UTF-8, overlong, or half of a surrogate pair. */
export const BAD_ESCAPES = ['%', '%zz', '%e2%82', '%ff', '%c0%80', '%ed%a0%80'];

export const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : JSON.stringify(value);

/** As `encodeURIComponent`, but a lone surrogate gets the three bytes that a careless client sends. */
export const escaped = (value: unknown): string =>
  [...textOf(value)]
    .map((letter) => (/\p{Surrogate}/u.test(letter) ? '%ed%a0%80' : encodeURIComponent(letter)))
    .join('');
