import { inRange } from '../media-type.js';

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
