import type { Parser, Renderer } from '../formats.js';
import {
  EVENTS_TYPE,
  FORM_TYPE,
  JSON_LINES_TYPES,
  JSON_SEQ_TYPES,
  JSON_TYPE,
  MULTIPART_TYPE,
  XLSX_TYPE,
} from '../media-type.js';
import { renderForm, renderMultipart } from './forms.js';
import { renderJson, toPlainText } from './json.js';
import { parseJsonLines, parseJsonSeq, renderJsonLines, renderJsonSeq } from './json-lines.js';
import { renderEvents } from './server-sent-events.js';

const YAML_TYPES = ['application/yaml', 'application/x-yaml', 'text/yaml', 'text/x-yaml', '+yaml'];
// Not every `+xml`: an SVG is an image, and reaches the action as bytes.
const XML_TYPES = ['application/xml', 'text/xml', 'application/*+xml'];
const CSV_TYPES = ['text/csv', 'application/csv'];

// Formats that need a library are imported on first use, to keep start-up fast.

export const BUILT_IN_RENDERERS: readonly Renderer[] = [
  {
    format: 'json',
    mediaTypes: [JSON_TYPE, 'text/json', '+json'],
    streams: true,
    render: renderJson,
  },
  { format: 'jsonl', mediaTypes: JSON_LINES_TYPES, streams: true, render: renderJsonLines },
  { format: 'json-seq', mediaTypes: JSON_SEQ_TYPES, streams: true, render: renderJsonSeq },
  { format: 'sse', mediaTypes: [EVENTS_TYPE], streams: true, render: renderEvents },
  {
    format: 'txt',
    mediaTypes: ['text/plain'],
    render: (data, { indent }) => toPlainText(data, indent),
  },
  { format: 'form', mediaTypes: [FORM_TYPE], render: renderForm },
  { format: 'multipart', mediaTypes: [MULTIPART_TYPE], render: renderMultipart },
  {
    format: 'yaml',
    mediaTypes: YAML_TYPES,
    render: async (data, info) => (await import('./yaml.js')).renderYaml(data, info),
  },
  {
    format: 'xml',
    mediaTypes: XML_TYPES,
    render: async (data, info) => (await import('./xml/render.js')).renderXml(data, info),
  },
  {
    format: 'csv',
    mediaTypes: CSV_TYPES,
    streams: true,
    download: true,
    render: async (data, info) => (await import('./csv/render.js')).renderCsv(data, info),
  },
  {
    format: 'xlsx',
    mediaTypes: [XLSX_TYPE],
    streams: true,
    download: true,
    render: async (data, info) => (await import('./xlsx/render.js')).renderXlsx(data, info),
  },
];

export const BUILT_IN_PARSERS: readonly Parser[] = [
  { mediaTypes: JSON_LINES_TYPES, parse: parseJsonLines },
  { mediaTypes: JSON_SEQ_TYPES, parse: parseJsonSeq },
  {
    mediaTypes: YAML_TYPES,
    parse: async (bytes, info) => (await import('./yaml.js')).parseYamlBody(bytes, info),
  },
  {
    mediaTypes: XML_TYPES,
    parse: async (bytes, info) => (await import('./xml/parse.js')).parseXml(bytes, info),
  },
  {
    mediaTypes: CSV_TYPES,
    parse: async (bytes, info) => (await import('./csv/parse.js')).parseCsv(bytes, info),
  },
  {
    mediaTypes: [XLSX_TYPE],
    parse: async (bytes, info) => (await import('./xlsx/parse.js')).parseXlsx(bytes, info),
  },
];
