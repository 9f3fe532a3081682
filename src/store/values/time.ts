import { InvalidValueError } from './invalid-value-error.js';

const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[t\s](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?\s?(?:z|([+-]\d\d):?(\d\d)?)?)?$/i;

const EARLIEST = Date.parse('0001-01-01T00:00:00.000Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');

/** Milliseconds since the epoch, or NaN. A time without an offset is in UTC. */
function parseInstant(text: string): number {
  const parts = DATE_TIME.exec(text);
  if (!parts) return NaN;
  const [, date, clock = '00:00', seconds = 0, fraction = '', hours = '+00', minutes = '00'] =
    parts;
  // Date.parse takes 30 February for a day in March.
  if (new Date(date!).getUTCDate() !== Number(date!.slice(8)) || Number(seconds) > 60) return NaN;
  const milliseconds = Number(seconds) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  return Date.parse(`${date}T${clock}:00${hours}:${minutes}`) + milliseconds;
}

/** The same instant in UTC, to the millisecond, as text that sorts by time. */
export function toInstant(value: unknown): string {
  let time = NaN;
  if (value instanceof Date) time = value.getTime();
  else if (typeof value === 'string') time = parseInstant(value);
  if (Number.isNaN(time)) throw new InvalidValueError('Must be a valid date.');
  if (time < EARLIEST) throw new InvalidValueError('Must be in the year 1 or later.', 'min_value');
  if (time > LATEST) {
    throw new InvalidValueError('Must be in the year 9999 or earlier.', 'max_value');
  }
  return new Date(time).toISOString();
}

export function toDate(value: unknown): string {
  return toInstant(value).slice(0, 10);
}

/** Whether a value is written as a date with no time. */
export const isDay = (value: unknown): value is string =>
  typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value);

/** The first day of `2024`, `2024-03` or `2024-03-05`, and the first day after it, if any. */
export function periodBounds(period: string): [start: string, next: string | undefined] {
  const start = `${period}-01-01`.slice(0, 10);
  const next = new Date(start);
  if (period.length === 4) next.setUTCFullYear(next.getUTCFullYear() + 1);
  else if (period.length === 7) next.setUTCMonth(next.getUTCMonth() + 1);
  else next.setUTCDate(next.getUTCDate() + 1);
  return [start, next.getTime() > LATEST ? undefined : toDate(next)];
}

/** Reads what another program stored: any usual text, or seconds or milliseconds since 1970. */
export function readInstant(stored: unknown): unknown {
  let time = NaN;
  if (typeof stored === 'string') time = parseInstant(stored);
  else if (typeof stored === 'number') time = stored > LATEST / 1000 ? stored : stored * 1000;
  return time >= EARLIEST && time <= LATEST ? new Date(time).toISOString() : stored;
}

function parsedSql(column: string): string {
  const format = "'%Y-%m-%dT%H:%M:%fZ'";
  const seconds = `CASE WHEN ${column} > ${LATEST / 1000} THEN ${column} / 1000.0 ELSE ${column} END`;
  return `CASE typeof(${column}) WHEN 'text' THEN strftime(${format}, ${column}) ELSE strftime(${format}, ${seconds}, 'unixepoch') END`;
}

/** `readInstant` as an SQLite expression. */
export const readInstantSql = (column: string): string =>
  `coalesce(${parsedSql(column)}, ${column})`;

/** Adds to an instant in milliseconds the further digits of the text that it was read from. */
function withFraction(instant: string, source: unknown): string {
  const fraction = typeof source === 'string' ? DATE_TIME.exec(source)?.[4] : undefined;
  return `${instant.slice(0, -1)}${fraction?.slice(3, 9).replace(/0+$/, '') ?? ''}Z`;
}

/** As `toInstant`, for another program's column, which may hold micro- or nanoseconds. */
export const toExactInstant = (value: unknown): string => withFraction(toInstant(value), value);

export function readExactInstant(stored: unknown): unknown {
  const instant = readInstant(stored);
  return instant === stored ? stored : withFraction(instant as string, stored);
}

/** An instant with nine digits after the point, so that all sort as text. */
export const exactInstantKey = (instant: string): string =>
  `${instant.slice(0, -1).padEnd(29, '0')}Z`;

/** `exactInstantKey` of `readExactInstant` in SQLite, whose own functions round to milliseconds. */
export function exactInstantKeySql(column: string): string {
  const zone = `ltrim(substr(${column}, 21), '0123456789')`;
  const digits = `substr(${column}, 21, length(${column}) - 20 - length(${zone}))`;
  const whole = `strftime('%Y-%m-%dT%H:%M:%S.', substr(${column}, 1, 19) || ${zone})`;
  const exact = `CASE WHEN substr(${column}, 17, 4) GLOB ':[0-9][0-9].' THEN ${whole} || substr(${digits} || '000000000', 1, 9) || 'Z' END`;
  return `coalesce(${exact}, replace(${parsedSql(column)}, 'Z', '000000Z'), ${column})`;
}
