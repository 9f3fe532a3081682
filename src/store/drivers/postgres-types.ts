// How the values that PostgreSQL sends are read.
import pg from 'pg';

const { builtins } = pg.types;
const keepText = (text: string): string => text;

/** Sessions are in UTC, so this only rewrites the text, and keeps any microseconds. */
function asInstant(text: string): string {
  const parts = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?$/.exec(text);
  return parts ? `${parts[1]}T${parts[2]}.${(parts[3] ?? '').padEnd(3, '0')}Z` : text;
}

// Values arrive as SQLite would give them, and no time passes through the local zone.
const TYPE_PARSERS = new Map<number, (text: string) => unknown>([
  [builtins.INT8, (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text)],
  [builtins.TIMESTAMPTZ, asInstant],
  [builtins.TIMESTAMP, asInstant],
  [builtins.DATE, keepText],
  [builtins.INTERVAL, keepText],
  [builtins.JSON, keepText],
  [builtins.JSONB, keepText],
]);

export const typeParsers: pg.CustomTypesConfig = {
  getTypeParser: (oid: number) => TYPE_PARSERS.get(oid) ?? (pg.types.getTypeParser(oid) as unknown),
};
