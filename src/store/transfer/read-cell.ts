// Converts and checks one value of a file that another tool exported.
import { outline } from '../../schema/outline.js';
import { isRecord } from '../../util/values.js';
import { valueFieldOf } from '../codecs.js';
import { convertValue } from '../migrations/convert.js';
import type { Bounds, ColumnLayout } from '../migrations/table-layout.js';
import { isInt64, isStored, type Field } from '../model.js';
import { toInt64, toInt64Key } from '../values/int64.js';
import { InvalidValueError } from '../values/invalid-value-error.js';

/** Whether a password is already a hash: `$scheme$...`, or Django's `scheme$...$...`. */
export const looksHashed = (text: string): boolean =>
  /^(\$[a-z\d-]+|(pbkdf2|scrypt|argon2|bcrypt)[\w:]*)\$\S*\$\S{20,}$/.test(text);

function readFileCell(value: unknown): unknown {
  if (isRecord(value) && typeof value.id === 'string') return value;
  throw new InvalidValueError('Must be a file as "specset dump" writes it.');
}

/** SQL databases export a JSON column as a string that holds the JSON. */
function readJson(value: unknown, field: Field | undefined): unknown {
  const types = field && outline(field.schema).types;
  if (typeof value !== 'string' || !types || types.has('string')) return value;
  try {
    return JSON.parse(value);
  } catch {
    throw new InvalidValueError(`Must be of type ${[...types].join(' or ')}.`);
  }
}

/** A value of a file as the column's type, in whichever way other tools usually write it. */
export function readCell(
  value: unknown,
  { type, bounds }: ColumnLayout,
  field: Field | undefined,
): unknown {
  if (value === null) return null;
  if (type === 'json') return readJson(value, field);
  const isLong = field !== undefined && isStored(field) && isInt64(valueFieldOf(field));
  if (value === '' && (type !== 'string' || isLong)) return null;
  if (isLong) {
    const isKey = field.kind === 'key' || field === field.model.key;
    return isKey ? toInt64Key(value) : toInt64(value);
  }
  if (type === 'file') return readFileCell(value);
  const converted = convertValue(value, type === 'password' ? 'string' : type);
  if (bounds && ['string', 'integer', 'number'].includes(type)) {
    checkBounds(converted as string | number, bounds);
  }
  return converted;
}

function checkBounds(value: string | number, bounds: Bounds): void {
  const isText = typeof value === 'string';

  if (bounds.enum && !bounds.enum.includes(value)) {
    throw new InvalidValueError(`Must be one of: ${bounds.enum.map(String).join(', ')}.`);
  }
  const [least = -Infinity, most = Infinity] = isText
    ? [bounds.minLength, bounds.maxLength]
    : [bounds.minimum, bounds.maximum];
  const size = isText ? [...value].length : value;
  const unit = isText ? ' characters' : '';
  if (size < least) throw new InvalidValueError(`Must be ${least}${unit} or more.`);
  if (size > most) throw new InvalidValueError(`Must be ${most}${unit} or less.`);
}
