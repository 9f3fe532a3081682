import { singularOf } from '../../util/inflection.js';
import { capitalised } from '../../util/text.js';
import { snakeCase } from '../catalog/names.js';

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

/** `x-source` would read a dot as a path, so such a column keeps its name too. */
export const keepsItsName = (column: string): boolean =>
  column.includes('.') || (/^[\p{L}_][\p{L}\p{N}_]*$/u.test(column) && !column.includes('__'));
