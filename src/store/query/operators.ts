// The words that may end a condition's name, and the fields that each of them applies to.
import type { Schema } from '../../document/json-schema.js';
import { outline } from '../../schema/outline.js';
import type { ColumnField } from '../model.js';

export const BOUNDS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

const COMPARISONS = ['exact', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'range'] as const;

const TEXT_OPERATORS = [
  'iexact',
  'contains',
  'icontains',
  'startswith',
  'istartswith',
  'endswith',
  'iendswith',
] as const;

const DATE_PARTS = ['date', 'year', 'month'] as const;

export type TextOperator = (typeof TEXT_OPERATORS)[number];

export type DatePart = (typeof DATE_PARTS)[number];

/** What follows a path: an operator, perhaps on a part of a date, as in `year__gte`. */
export interface Suffix {
  readonly operator: (typeof COMPARISONS)[number] | TextOperator | 'isnull';
  readonly part?: DatePart;
}

export const SUFFIXES: ReadonlyMap<string, Suffix> = new Map<string, Suffix>([
  ...[...COMPARISONS, ...TEXT_OPERATORS, 'isnull' as const].map(
    (operator) => [operator, { operator }] as const,
  ),
  ...DATE_PARTS.flatMap((part) => [
    [part, { part, operator: 'exact' }] as const,
    ...COMPARISONS.map((operator) => [`${part}__${operator}`, { part, operator }] as const),
  ]),
]);

export const isTextOperator = (operator: string): operator is TextOperator =>
  (TEXT_OPERATORS as readonly string[]).includes(operator);

/** The schema of an item, where a column holds arrays and nothing else. */
export function columnItemsOf({ type, schema }: ColumnField): Schema | undefined {
  const { types = new Set(), items = {} } = outline(schema);
  const onlyArrays = types.has('array') && types.size === 1 + Number(types.has('null'));
  return type === 'json' && onlyArrays ? items : undefined;
}

/** What kind of field the suffix needs, if this one is of another. */
export function fieldNeededBy({ operator, part }: Suffix, field: ColumnField): string | undefined {
  const { type } = field;
  if (part && type !== 'date' && type !== 'date-time') {
    return 'a field with the format date or date-time';
  }
  // Each database has its own way to write these as text. A search may look anywhere, though.
  const isWrittenAlike = !['number', 'boolean', 'date-time', 'file'].includes(type);
  const needsText = isTextOperator(operator) && !operator.endsWith('contains');
  return needsText && !isWrittenAlike ? 'a field that holds text' : undefined;
}
