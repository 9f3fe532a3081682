// The largest bodies that users bring, and the bodies that cost the most memory for their size.
import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';

const SIZE = 10 * 1024 * 1024 - 1000;
export const TYPES = {
  json: 'application/json',
  jsonl: 'application/jsonl',
  yaml: 'application/yaml',
  xml: 'application/xml',
  csv: 'text/csv',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  form: 'application/x-www-form-urlencoded',
  bytes: 'application/octet-stream',
  multipart: 'multipart/form-data; boundary=b',
};

/** As many pieces as fit into a body, or `most` of them. */
function fill(piece, most = Infinity, size = SIZE) {
  const pieceAt = typeof piece === 'string' ? () => piece : piece;
  const pieces = [];
  for (let length = 0, next; pieces.length < most; pieces.push(next)) {
    next = pieceAt(pieces.length);
    if ((length += next.length) > size) break;
  }
  return pieces.join('');
}

const name = (index) => `k${index.toString(36)}`;
const list = (item, most) => `[${fill(item, most)}0]`;
const columns = (count, cell) => Array.from({ length: count }, (_, index) => cell(index));
const part = (text) =>
  `--b\r\ncontent-disposition: form-data; name="free"\r\ncontent-type: application/json\r\n\r\n${text}\r\n`;

function workbook(rows, strings = '') {
  const link = (type, target) => `<Relationship Id="${type}" Type="x/${type}" Target="${target}"/>`;
  const files = {
    '_rels/.rels': `<Relationships>${link('officeDocument', 'w.xml')}</Relationships>`,
    '_rels/w.xml.rels': `<Relationships>${link('sheet', 's.xml')}${link('sharedStrings', 't.xml')}</Relationships>`,
    'w.xml': '<workbook><sheets><sheet r:id="sheet"/></sheets></workbook>',
    's.xml': `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
    't.xml': `<sst>${strings}</sst>`,
  };
  const parts = Object.entries(files).map(([path, text]) => [path, strToU8(text)]);
  return zipSync(Object.fromEntries(parts), { level: 1 });
}
const row = (cells) =>
  `<row>${cells.map((cell) => `<c t="str"><v>${cell}</v></c>`).join('')}</row>`;
const unpacked = (piece, most) => fill(piece, most, 9 * SIZE);

/** Each gives `[format, path, body, coding]`. These must be accepted. */
export const REAL = {
  'GeoJSON, numbers': () => [
    'json',
    '/any',
    list((i) => `[${(i % 900) / 100},${(i % 700) / 100}],`),
  ],
  'JSON, a time series': () => ['json', '/any', list((i) => `{"t":${1.7e9 + i},"v":1.5},`)],
  'JSON, 10,000 rows of 100 columns stored': () => {
    const values = Object.fromEntries(columns(100, (index) => [`c${index}`, index]));
    return ['json', '/rows', JSON.stringify(Array(10_000).fill(values))];
  },
  'CSV, 10,000 rows of 100 columns stored': () => {
    const line = `${columns(100, (index) => 1e8 + index).join()}\n`;
    return [
      'csv',
      '/rows',
      `${columns(100, (index) => `c${index}`).join()}\n${fill(line, 10_000)}`,
    ];
  },
  'xlsx, 10,000 rows of 100 columns': () => {
    const rows = unpacked(row(columns(100, (index) => `text ${index}`)), 10_000);
    return ['xlsx', '/any', workbook(row(columns(100, name)) + rows)];
  },
  'binary, 100 MiB': () => ['bytes', '/bytes', new Blob([Buffer.alloc(100 * 1024 * 1024)])],
  'JSON Lines, events': () => [
    'jsonl',
    '/any',
    fill((i) => `{"id":${i},"kind":"click","at":1.5}\n`),
  ],
  'YAML, records': () => [
    'yaml',
    '/any',
    fill((i) => `- id: ${i}\n  name: some name\n  size: 12\n`),
  ],
  'XML, records': () => [
    'xml',
    '/any',
    `<r>${fill((i) => `<item><id>${i}</id><name>some name</name></item>`)}</r>`,
  ],
};

/** These may be refused. Most come twice: as long as a body may be, and just within `bodyValues`. */
export const HOSTILE = {
  'JSON, empty objects': () => ['json', '/any', list('{},')],
  'JSON, empty objects, within': () => ['json', '/any', list('{},', 1_499_000)],
  'JSON, empty objects, gzip': () => ['json', '/any', gzipSync(list('{},')), 'gzip'],
  'JSON, new names, within': () => ['json', '/any', list((i) => `{"${name(i)}":0},`, 749_000)],
  'JSON, small indexes, within': () => ['json', '/any', list('{"34":0},', 374_000)],
  'JSON, large indexes, within': () => ['json', '/any', list('{"9999":0},', 749_000)],
  'JSON, one wide object': () => ['json', '/any', `{${fill((i) => `"${name(i)}":0,`)}"a":0}`],
  'JSON, boxed numbers': () => ['json', '/any', `[null,${fill('-0,')}0]`],
  'JSON, an inexact number last': () => ['json', '/any', `[${fill('0,')}99999999999999999999]`],
  'JSON, objects and an inexact number': () => [
    'json',
    '/any',
    `[${fill('{},', 1_499_000)}99999999999999999999]`,
  ],
  'JSON, uniqueItems over numbers': () => ['json', '/unique', `[${list('10,')},[]]`],
  'JSON, uniqueItems over objects': () => ['json', '/unique', list((i) => `{"a":${i}},`, 749_000)],
  'JSON, unevaluatedItems': () => ['json', '/unevaluated', list('0,')],
  'JSON, rows with 100 defaults': () => ['json', '/rows', `[${fill('{},', 1_499_000)}{}]`],
  'JSON, faulty rows': () => ['json', '/rows', list('0,')],
  'JSON, a faulty name of slashes': () => ['json', '/unevaluated', `{"${fill('/')}":1e999}`],
  'JSON Lines, blank lines': () => ['jsonl', '/any', fill('\n')],
  'JSON Lines, empty objects': () => ['jsonl', '/any', fill('{}\n')],
  'JSON Lines, long lines': () => ['jsonl', '/any', fill(`${list('{},', 1000)}\n`)],
  'YAML, empty maps': () => ['yaml', '/any', list('{},')],
  'YAML, empty maps, within': () => ['yaml', '/any', list('{},', 1_499_000)],
  'YAML, pairs, within': () => ['yaml', '/any', list((i) => `${name(i)}: 1,`, 749_000)],
  'YAML, pairs with indexes': () => ['yaml', '/any', list('999: 1,', 749_000)],
  'YAML, indexes, within': () => ['yaml', '/any', fill('- 999: 1\n', 499_000)],
  'YAML, short lists, within': () => ['yaml', '/any', list('[1],', 499_000)],
  'YAML, maps of new names, within': () => [
    'yaml',
    '/any',
    list((i) => `{${name(i)}: 1},`, 749_000),
  ],
  'YAML, marked pairs with indexes': () => ['yaml', '/any', list('? 999,')],
  'YAML, anchors': () => ['yaml', '/any', list((i) => `&${name(i)} {},`, 749_000)],
  'YAML, aliases': () => ['yaml', '/any', `- &a ${list('{},', 999)}\n${fill('- *a\n', 990)}`],
  'YAML, escapes': () => ['yaml', '/any', `"${fill('a\\n')}"`],
  'YAML, lines, within': () => ['yaml', '/any', `|\n${fill(' abc\n', 1_499_000)}`],
  'XML, empty elements': () => ['xml', '/any', `<r>${fill('<a/>')}</r>`],
  'XML, empty elements, within': () => ['xml', '/any', `<r>${fill('<a/>', 749_000)}</r>`],
  'XML, new names, within': () => [
    'xml',
    '/any',
    `<r>${fill((i) => `<${name(i)}/>`, 749_000)}</r>`,
  ],
  'XML, nested new names, within': () => [
    'xml',
    '/any',
    `<r>${fill((i) => `<a><${name(i)}/></a>`, 374_000)}</r>`,
  ],
  'XML, attributes of one element': () => ['xml', '/any', `<r ${fill((i) => `${name(i)}="" `)}/>`],
  'XML, namespaces': () => ['xml', '/any', `<r>${fill((i) => `<a xmlns:${name(i)}="u"/>`)}</r>`],
  'XML, one long attribute': () => ['xml', '/any', `<r a="${fill('x')}"/>`],
  'XML, long attributes': () => ['xml', '/any', `<r>${fill(`<a b="${'x'.repeat(200)}"/>`)}</r>`],
  'XML, long names': () => ['xml', '/any', `<r>${fill(`<${'x'.repeat(200)}/>`)}</r>`],
  'XML, a long comment': () => ['xml', '/any', `<r><!--${fill('x')}--></r>`],
  'XML, a long CDATA': () => ['xml', '/any', `<r><![CDATA[${fill(']x')}]]></r>`],
  'XML, entities': () => ['xml', '/any', `<r>${fill('a&lt;')}</r>`],
  'XML, carriage returns': () => ['xml', '/any', `<r>${fill('\r')}</r>`],
  'XML, a list in an attribute': () => ['xml', '/fields', `<r joined="${fill('ab ')}"/>`],
  'CSV, short rows': () => ['csv', '/any', fill('a\n')],
  'CSV, short rows to store': () => ['csv', '/rows', `c1\n${fill('1\n')}`],
  'CSV, one long row': () => ['csv', '/any', `a\n${fill('ab,')}`],
  'CSV, an index as header': () => ['csv', '/any', `999\n${fill('1\n', 749_000)}`],
  'CSV, wide rows, within': () => [
    'csv',
    '/any',
    `${columns(200, name)}\n${fill(`${columns(200, name)}\n`, 7400)}`,
  ],
  'CSV, deep headers': () => ['csv', '/any', `${'a.'.repeat(15)}a\n${fill('1\n')}`],
  'CSV, line breaks in a cell': () => ['csv', '/any', `a\n"x${fill('\n')}"`],
  'CSV, JSON in cells': () => ['csv', '/table', `free\n${fill(`"${list('{},', 1000)}"\n`)}`],
  'xlsx, shared strings': () => [
    'xlsx',
    '/any',
    workbook('', unpacked('<si><t>a text of some length</t></si>')),
  ],
  'xlsx, long texts': () => [
    'xlsx',
    '/any',
    workbook(unpacked(row([`€${'x'.repeat(3000)}`])).replace(/€x+/, 'a')),
  ],
  'xlsx, one long text': () => ['xlsx', '/any', workbook(row([unpacked('x'.repeat(1000))]))],
  'xlsx, attributes': () => ['xlsx', '/any', workbook(`<row ${fill((i) => `${name(i)}="" `)}/>`)],
  'xlsx, one long row': () => [
    'xlsx',
    '/any',
    workbook(`<row>${unpacked('<c><v>.5</v></c>')}</row>`),
  ],
  'form, commas': () => ['form', '/fields', `joined=${fill(',')}`],
  'form, escapes': () => ['form', '/fields', `text=${fill('+')}`],
  'form, JSON in fields': () => ['form', '/fields', fill(`free=${list('{},', 2000)}&`)],
  'multipart, JSON in parts': () => [
    'multipart',
    '/fields',
    `${fill(part(list('{},', 2000)))}--b--\r\n`,
  ],
  'multipart, JSON, within': () => [
    'multipart',
    '/fields',
    `${part(list('{},', 1_490_000))}--b--\r\n`,
  ],
};
