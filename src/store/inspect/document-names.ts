// Turns the names of tables and columns into names for the generated document.
import { singularOf } from '../../util/inflection.js';
import { capitalised } from '../../util/text.js';
import { snakeCase } from '../catalog/sql-names.js';

/** For paths, operation ids and the names of components, which keep to ASCII. */
export function asciiName(name: string): string {
  const words = snakeCase(name)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/g);
  const joined = words?.join('_') ?? 'table';
  return /^\d/.test(joined) ? `table_${joined}` : joined;
}

export function modelName(table: string): string {
  return singularOf(asciiName(table)).split('_').map(capitalised).join('');
}

/**
 * Whether a property can be named exactly as its column. A name with a dot must be, because
 * `x-source` would read the dot as a path.
 */
export const keepsItsName = (column: string): boolean =>
  column.includes('.') || (/^[\p{L}_][\p{L}\p{N}_]*$/u.test(column) && !column.includes('__'));
