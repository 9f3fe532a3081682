export const FORM_TYPE = 'application/x-www-form-urlencoded';
export const MULTIPART_TYPE = 'multipart/form-data';
export const OCTET_STREAM = 'application/octet-stream';
export const JSON_TYPE = 'application/json';
export const HTML_TYPE = 'text/html';
export const EVENTS_TYPE = 'text/event-stream';
export const XLSX_TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';
export const JSON_LINES_TYPES = [
  'application/jsonl',
  'application/x-ndjson',
  'application/ndjson',
  'application/jsonlines',
  'application/x-jsonlines',
];
export const JSON_SEQ_TYPES = ['application/json-seq', '+json-seq'];

const SEQUENCE_TYPES = [EVENTS_TYPE, ...JSON_LINES_TYPES, ...JSON_SEQ_TYPES];

/** A parsed header such as `Content-Type`: a value, and parameters after semicolons. */
export interface MediaType {
  /** In lower case, without parameters. */
  readonly type: string;
  /** In lower case. */
  readonly charset: string | undefined;
  /** By lower-case name, unquoted. */
  readonly parameters: ReadonlyMap<string, string>;
}

const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

export function parseMediaType(header: string): MediaType {
  const parameters = new Map<string, string>();
  for (const [, name = '', quoted, plain = ''] of header.matchAll(PARAMETER)) {
    const key = name.toLowerCase();
    // Other backslashes are data: some clients send a Windows path as a file's name.
    if (!parameters.has(key)) {
      parameters.set(key, quoted?.replace(/\\(["\\])/g, '$1') ?? plain.trim());
    }
  }
  return {
    type: essenceOf(header),
    charset: parameters.get('charset')?.toLowerCase(),
    parameters,
  };
}

export const isJson = (type: string): boolean =>
  type === 'application/json' || type === 'text/json' || type.endsWith('+json');

/** Whether a type falls under a range: itself, `image/*`, `application/*+json` or `+json`. */
export function inRange(type: string, range: string): boolean {
  if (range === type || range === '*/*') return true;
  if (range.startsWith('+')) return type.endsWith(range);
  const [start = '', end] = range.split('*');
  return end !== undefined && type.startsWith(start) && type.endsWith(end);
}

const precision = (range: string): number =>
  range.includes('*') ? range.replaceAll('*', '').length : Infinity;

/** The entry with the most specific range that holds the type. */
export function bestMatch<Entry extends { readonly type: string }>(
  type: string,
  entries: readonly Entry[],
): Entry | undefined {
  let best: Entry | undefined;
  for (const entry of entries) {
    if (!inRange(type, entry.type)) continue;
    if (!best || precision(entry.type) > precision(best.type)) best = entry;
  }
  return best;
}

export const isRange = (type: string): boolean => type.includes('*');

/** The type in lower case and without its parameters. */
export const essenceOf = (contentType: string): string =>
  contentType.split(';', 1)[0]!.trim().toLowerCase();

/** A body of this type is a run of items, and not one value. */
export const isSequence = (type: string): boolean =>
  SEQUENCE_TYPES.some((pattern) => inRange(type, pattern));

/** The `Content-Type` of text that we encoded. */
export function withCharset(type: string): string {
  return /^text\/|[/+-](json|xml|yaml|javascript)$/.test(type) && !type.includes(';')
    ? `${type}; charset=utf-8`
    : type;
}
