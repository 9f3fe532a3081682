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

/** `readInstant` as an SQLite expression. */
export function readInstantSql(column: string): string {
  const format = "'%Y-%m-%dT%H:%M:%fZ'";
  const seconds = `CASE WHEN ${column} > ${LATEST / 1000} THEN ${column} / 1000.0 ELSE ${column} END`;
  const parsed = `CASE typeof(${column}) WHEN 'text' THEN strftime(${format}, ${column}) ELSE strftime(${format}, ${seconds}, 'unixepoch') END`;
  return `coalesce(${parsed}, ${column})`;
}
