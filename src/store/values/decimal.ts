import { InvalidValueError } from './invalid-value-error.js';

// The bounds of PostgreSQL's numeric.
const WHOLE_DIGITS = 131_072;
const FRACTION_DIGITS = 16_383;

/** Writes a decimal as PostgreSQL does: no exponent, plus or leading zeros; trailing zeros stay. */
export function toDecimal(value: unknown): string {
  const isNumeric = ['string', 'number', 'bigint'].includes(typeof value);
  const parts =
    isNumeric && /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(String(value));
  if (!parts) throw new InvalidValueError('Must be a decimal number.');
  const [, sign, before = '', after = '', exponent = 0] = parts;
  const point = before.length + Number(exponent);
  const digits = before + after;
  if (point > WHOLE_DIGITS || digits.length - point > FRACTION_DIGITS) {
    throw new InvalidValueError(
      `Must have at most ${WHOLE_DIGITS} digits before the point and ${FRACTION_DIGITS} after it.`,
      'max_length',
    );
  }
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0').replace(/^0+/, '') : '';
  const fraction = point < 0 ? '0'.repeat(-point) + digits : digits.slice(point);
  const minus = sign === '-' && /[1-9]/.test(digits) ? '-' : '';
  return `${minus}${whole || '0'}${fraction && '.'}${fraction}`;
}

const DESCENDING_DIGITS = 'jihgfedcba';

/**
 * SQLite has no exact decimals, so they are kept as text and compared by this key, which sorts as
 * the numbers do: the place of the point, then the digits, all inverted below zero. It uses only
 * built-in functions, so any SQLite tool can write to a table that is indexed by it.
 */
export function decimalKeySql(column: string): string {
  const bare = `ltrim(${column}, '-0')`;
  const key = `printf('%06d', instr(${bare} || '.', '.')) || rtrim(replace(${bare}, '.', ''), '0')`;
  const inverted = [...DESCENDING_DIGITS].reduce(
    (sql, letter, digit) => `replace(${sql}, '${digit}', '${letter}')`,
    key,
  );
  return `(CASE WHEN substr(${column}, 1, 1) = '-' THEN '-' || ${inverted} || '~' ELSE ${key} END)`;
}

/** What `decimalKeySql` gives for the result of `toDecimal`. */
export function decimalKey(decimal: string): string {
  const bare = decimal.replace(/^[-0]+/, '');
  const digits = bare.replace('.', '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  const key = String(`${bare}.`.indexOf('.') + 1).padStart(6, '0') + digits.slice(0, end);
  if (!decimal.startsWith('-')) return key;
  return `-${key.replace(/\d/g, (digit) => DESCENDING_DIGITS[Number(digit)]!)}~`;
}
