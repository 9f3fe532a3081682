// What a parameter or a property can hold, which a guess from its name must also fit.
import type { Schema } from '../../document/json-schema.js';
import { keyword } from '../../schema/outline.js';
import { possibleTypesOf, takesText } from '../../schema/possible-values.js';

/** The standard formats of text that is no number, name, search or token. */
const OTHER_TEXT = /^(date|time|duration|uuid|(idn-)?(email|hostname)|ipv|decimal|binary|password)/;

const LINK_FORMAT = /^(ur[il]|iri)/;

const formatOf = (schema: Schema): string => keyword(schema, 'format') ?? '';

export const isDate = (schema: Schema): boolean => /^date(-time)?$/.test(formatOf(schema));

export const isLink = (schema: Schema): boolean => LINK_FORMAT.test(formatOf(schema));

/** Text with no format that gives it another meaning. */
export const isPlainText = (schema: Schema): boolean =>
  takesText(schema) && !OTHER_TEXT.test(formatOf(schema)) && !isLink(schema);

/** Plain text of any value. */
export const isFreeText = (schema: Schema): boolean =>
  isPlainText(schema) && !keyword(schema, 'enum');

/** A number, a value of any type, or text whose format says that it is an integer. */
export function isNumeric(schema: Schema): boolean {
  const types = possibleTypesOf(schema);
  if (types.has('integer') || types.has('number') || /^u?int\d/.test(formatOf(schema))) return true;
  return types.size === 0 && isFreeText(schema);
}

/** A number, or text that could be one. */
export function takesNumber(schema: Schema): boolean {
  const isNumeral = keyword(schema, 'enum')?.some((value) => /^\d+$/.test(String(value))) ?? true;
  return isNumeric(schema) || (isPlainText(schema) && isNumeral);
}
