// Turns the value of a filter's parameter into the operand of a condition.
import type { Schema } from '../../document/json-schema.js';
import { textCoercer } from '../../schema/coerce.js';
import { hasType, keyword } from '../../schema/outline.js';
import { isOnly, singleOf, takesText } from '../../schema/possible-values.js';
import { codecOf, lenientCodecOf } from '../../store/codecs.js';
import { isInt64, type ColumnField } from '../../store/model.js';
import { itemFormatOf } from '../../store/query/item-measures.js';
import { datePartOf } from '../../store/query/measures.js';
import {
  BOUNDS,
  columnItemsOf,
  fieldNeededBy,
  isTextOperator,
  type Suffix,
} from '../../store/query/operators.js';
import { toInt64 } from '../../store/values/int64.js';
import { InvalidValueError } from '../../store/values/invalid-value-error.js';
import { ITEM_KEYS } from '../../store/values/item-keys.js';
import type { IdentifierParser } from '../serializers/row-identifiers.js';
import { isDate } from './value-kinds.js';

const PART_NEEDS = {
  date: 'Must be a valid date.',
  year: 'Must be a year from 1 to 9999.',
  month: 'Must be a month from 1 to 12.',
};

const NOT_NUMBERS = ['boolean', 'date', 'date-time', 'time', 'duration', 'uuid', 'file'];

/** The schema of an item, where a column is an array of plain values. */
export function plainItemsOf(field: ColumnField): Schema | undefined {
  const items = columnItemsOf(field);
  return items && !hasType(items, 'object') && !hasType(items, 'array') ? items : undefined;
}

const takesSeveral = ({ operator }: Suffix, { type }: ColumnField): boolean =>
  ['exact', 'in', 'ne', 'range'].includes(operator) || (operator === 'contains' && type === 'json');

/** Why no value of the schema could be compared with the field in this way. */
export function whyUnfit(schema: Schema, field: ColumnField, suffix: Suffix): string | undefined {
  const { operator, part } = suffix;
  const label = `${field.model.name}.${field.name}`;
  const needed = fieldNeededBy(suffix, field);
  if (needed) return `"${part ?? operator}" needs ${needed}, which ${label} is not.`;
  // The digits of a key are what its hashid hides.
  if (field.hashid && isTextOperator(operator)) return `"${operator}" cannot look into a hashid.`;
  if (isOnly(schema, 'array') && !takesSeveral(suffix, field)) {
    return `"${operator}" takes one value, not an array.`;
  }
  const one = singleOf(schema);
  const type = part === 'year' || part === 'month' ? 'integer' : field.type;
  const misfits = [
    isOnly(one, 'object'),
    isOnly(one, 'boolean') && type !== 'boolean',
    isOnly(one, 'integer', 'number') && NOT_NUMBERS.includes(type) && !isTextOperator(operator),
    isDate(one) && !['date', 'date-time', 'string'].includes(type),
  ];
  return type !== 'json' && misfits.includes(true) ? `Its type does not fit ${label}.` : undefined;
}

/** Whether the field could hold a value that a parameter's schema lists, or has as its default. */
export function couldHold(field: ColumnField, value: unknown): boolean {
  const schema = plainItemsOf(field) ?? field.schema;
  const choices = keyword(schema, 'enum');
  if (choices) return choices.some((choice) => String(choice) === String(value));
  if (field.hashid) return typeof value === 'string';
  try {
    requireFit(field, typeof value === 'string' ? textCoercer(schema)(value) : value);
    return true;
  } catch (error) {
    if (error instanceof InvalidValueError) return false;
    throw error;
  }
}

/** Throws for a value that the column could not hold. */
function requireFit(field: ColumnField, value: unknown): void {
  const items = plainItemsOf(field);
  if (items && typeof value === 'string' && !takesText(items)) {
    throw new InvalidValueError('Must have the type of the items.');
  }
  const format = itemFormatOf(field);
  if (format && typeof value !== 'object') ITEM_KEYS.get(format)!.of(value, 'sqlite');
  if (isInt64(field) && typeof value !== 'object') toInt64(value);
  if (value === null || field.type === 'string' || field.type === 'json') return;
  const { encode } = (field.model.managed ? codecOf : lenientCodecOf)(field.type, 'sqlite');
  encode(field.type === 'integer' && typeof value === 'number' ? Math.trunc(value) : value);
}

/**
 * Makes the function that reads one value. No row is equal to a value that the column could not
 * hold, which it gives as undefined. With any other operator it throws `InvalidValueError`.
 */
export function operandReader(
  { field, read }: IdentifierParser,
  { operator, part }: Suffix,
): IdentifierParser['read'] {
  const items = plainItemsOf(field);
  const coerce = textCoercer(items ?? field.schema);
  const coerces = items !== undefined || ['number', 'boolean'].includes(field.type);
  const holdsTexts = items !== undefined && isOnly(items, 'string');
  const isBound = operator in BOUNDS || operator === 'range';
  return (value, prefix) => {
    if (Array.isArray(value) && field.type !== 'json') {
      throw new InvalidValueError('Must be a single value.');
    }
    if (value === null) return value;
    if (part) {
      if (datePartOf(part, value) === undefined) throw new InvalidValueError(PART_NEEDS[part]);
      return value;
    }
    if (isTextOperator(operator) && !(items && operator === 'contains')) return value;
    const given = holdsTexts && typeof value === 'number' ? String(value) : value;
    const typed = coerces && typeof given === 'string' ? coerce(given) : given;
    // The store rounds a bound such as 2.5 the right way for a column of integers.
    const operand =
      isBound && typeof typed === 'number' && !field.hashid ? typed : read(typed, prefix);
    if (!isBound && operator !== 'ne') return operand;
    if (!field.hashid) requireFit(field, operand ?? typed);
    if (operand === undefined) throw new InvalidValueError(`Is no ${field.name} of a row.`);
    return operand;
  };
}

/** The values of an array, or of text with commas. */
export function listed(value: unknown): unknown[] {
  if (Array.isArray(value)) return value as unknown[];
  return typeof value === 'string' ? value.split(',').filter(Boolean) : [value];
}

export function readFlag(value: unknown): boolean {
  if (!/^(true|false|1|0)$/i.test(String(value))) {
    throw new InvalidValueError('Must be true or false.');
  }
  return /^(true|1)$/i.test(String(value));
}
