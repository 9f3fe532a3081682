// Finds the rows that a client names by key, slug or link.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import { templatePartsOf } from '../../core/links.js';
import type { Row } from '../../document/register.js';
import type { Query } from '../../store/database.js';
import { isInt64, type ColumnField, type Model } from '../../store/model.js';
import { int64Key } from '../../store/values/int64.js';
import { readExactInstant, readInstant } from '../../store/values/time.js';
import type { Identifier } from '../mapping/field-mapping.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { toStoredValue } from '../mapping/url-params.js';
import { canonicalEndpointOf } from './field-serializers.js';

const escaped = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

/** The endpoint's path as the source of a pattern that ends with it, with a group for each parameter. */
function pathSourceOf(endpoint: Endpoint): string {
  const path = templatePartsOf(endpoint).literals.map(escaped).join('([^/]+)');
  return `${path.replace(/\/$/, '')}/?$`;
}

const urlPatternOf = perEndpoint((endpoint) => new RegExp(`^${pathSourceOf(endpoint)}`));

/** The same after any prefix. */
export const urlEndPatternOf = perEndpoint((endpoint) => new RegExp(pathSourceOf(endpoint)));

/** A path without the suffix that names a format, such as `.json`. */
export function withoutFormat({ runtime }: Endpoint, path: string): string {
  const suffix = /\.(\w+)$/.exec(path);
  const isFormat = suffix && [...runtime.formats.names, 'api'].includes(suffix[1]!);
  return isFormat ? path.slice(0, suffix.index) : path;
}

/** The value that a row's URL holds for its lookup. The host is not compared: proxies change it. */
function valueInLink(
  canonical: Endpoint,
  name: string,
  link: unknown,
  prefix: string,
): string | undefined {
  try {
    const whole = withoutFormat(canonical, new URL(link as string, 'http://localhost').pathname);
    const pattern = urlPatternOf(canonical);
    const match =
      (whole.startsWith(prefix) && pattern.exec(whole.slice(prefix.length))) || pattern.exec(whole);
    return match ? decodeURIComponent(match[canonical.pathNames.indexOf(name) + 1]!) : undefined;
  } catch {
    return undefined;
  }
}

/** Turns what clients call a row into the value of one of its columns. */
export interface IdentifierParser {
  readonly field: ColumnField;
  /** Undefined for a name that no row can have. A link may start with the request's `prefix`. */
  readonly read: (name: unknown, prefix?: string) => unknown;
}

export function identifierParserOf(
  endpoint: Endpoint,
  model: Model,
  by: Identifier,
): IdentifierParser {
  const { runtime } = endpoint;
  if (by !== 'url') return { field: by, read: (name) => toStoredValue(runtime, by, name) };
  const canonical = canonicalEndpointOf(endpoint, model);
  const lookup = canonical && pathLookupsOf(canonical).lookups.at(-1);
  if (!lookup) return { field: model.key!, read: () => undefined };
  const { name, field } = lookup;
  return {
    field,
    read: (link, prefix = '') =>
      toStoredValue(runtime, field, valueInLink(canonical, name, link, prefix)),
  };
}

/** The same text for values that a column holds as equal. */
export function comparable(field: ColumnField, value: unknown): string {
  const { type, model } = field;
  if (type === 'date-time') {
    const given = value instanceof Date ? value.toJSON() : value;
    return String((model.managed ? readInstant : readExactInstant)(given));
  }
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (isInt64(field) && field !== model.key) return int64Key(text);
  return type === 'uuid' ? text.toLowerCase() : text;
}

/** Finds the rows that clients have named, in one statement. */
export async function findByIdentifiers(
  query: Query,
  { field, read }: IdentifierParser,
  names: readonly unknown[],
  prefix: string,
): Promise<(Row | undefined)[]> {
  const values = names.map((name) => read(name, prefix));
  const wanted = [...new Set(values)].filter((value) => value !== undefined && value !== null);
  const rows = wanted.length > 0 ? await query.where({ [`${field.name}__in`]: wanted }).all() : [];
  // Another program's column of integers finds the key `7` by `007` too.
  const isNumber = isInt64(field) && !field.model.managed;
  const likeness = (value: unknown): string =>
    isNumber ? int64Key(comparable(field, value)) : comparable(field, value);
  const same = new Map(rows.map((row) => [row[field.name], row]));
  const alike = new Map(rows.map((row) => [likeness(row[field.name]), row]));
  return values.map((value) =>
    value === undefined ? value : (same.get(value) ?? alike.get(likeness(value))),
  );
}
