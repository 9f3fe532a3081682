import { createHash } from 'node:crypto';

/** PostgreSQL silently truncates longer names, so two of them could collide. */
const MAX_NAME_BYTES = 63;
const POSTGRES_COLUMNS = new Set(['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']);

export const RESERVED_TABLE = /^(specset|sqlite|pg)_/i;

export function snakeCase(name: string): string {
  const words = name
    .replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, '$1_$2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1_$2')
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  return words?.join('_').toLowerCase() ?? '_';
}

const digest = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 8);

/** The name itself, or where it is too long its start and a digest of the whole. */
export function fitName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const suffix = `_${digest(name)}`;
  const letters = [...name];
  while (Buffer.byteLength(letters.join('') + suffix) > MAX_NAME_BYTES) letters.pop();
  return letters.join('') + suffix;
}

export function defaultTable(modelName: string): string {
  const name = snakeCase(modelName);
  return fitName(RESERVED_TABLE.test(name) ? `_${name}` : name);
}

export const safeColumn = (name: string): string =>
  fitName(POSTGRES_COLUMNS.has(name) || name === '' ? `${name}_` : name);

export const keyColumn = (property: string): string =>
  /(_id|[a-z\d]I[dD])$/.test(property) ? property : `${property}_id`;

/**
 * The digest gives the columns `a_b, c` and `a, b_c` different names. A violated constraint is
 * reported by this name.
 */
export function indexName(table: string, columns: readonly string[], unique: boolean): string {
  const mark = digest(JSON.stringify([table, columns]));
  return fitName(`${snakeCase([table, ...columns].join(' '))}_${mark}_${unique ? 'key' : 'idx'}`);
}
