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
  return asciiName(table)
    .replace(/(?<!ser|spec|mov|cook)ies$/, 'y')
    .replace(/(?<=ss|x|ch|sh|status)es$|(?<=\w[^siu_])(?<!serie|specie|new)s$/, '')
    .replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** `x-source` would read a dot as a path, so such a column keeps its name too. */
export const keepsItsName = (column: string): boolean =>
  column.includes('.') || (/^[\p{L}_][\p{L}\p{N}_]*$/u.test(column) && !column.includes('__'));
