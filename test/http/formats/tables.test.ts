import fc from 'fast-check';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { XLSX_TYPE } from '../../../src/http/media-type.js';
import { codec, flow, integer, listOf, object, ref, string } from '../responding.js';

const CSV = 'text/csv';
const number = { type: 'number' };
const product = object({ name: string, unitPrice: number, maker: object({ city: string }) });
const products = await codec(CSV, listOf(product));

describe('CSV downloads', () => {
  const expandable = object({ owner: { oneOf: [string, object({ name: string })] } });
  it.each([
    [
      'columns from the schema',
      listOf(product),
      [{ maker: { city: 'a,"b"' }, cost: 1 }],
      'name,unitPrice,maker.city|,,"a,""b"""',
    ],
    ['a header for no rows', listOf(product), [], 'name,unitPrice,maker.city'],
    [
      'formulas as text',
      listOf(object({ '=a': string, n: number })),
      [{ '=a': '-1', n: -1 }, { '=a': ' @x' }, { '=a': 'a;=1' }],
      `'=a,n|'-1,-1|' @x,|"a;=1",`,
    ],
    [
      'the rows of a page',
      object({ count: integer, results: listOf(object({ a: integer })) }),
      { count: 9, results: [{ a: 1 }] },
      'a|1',
    ],
    [
      'an object with a list',
      object({ id: integer, lines: listOf(object({ a: integer })) }),
      { id: 9, lines: [{ a: 1 }] },
      'id,lines|9,"[{""a"":1}]"',
    ],
    [
      'no secret column',
      listOf(object({ a: integer, b: { ...string, writeOnly: true } })),
      [{ a: 1, b: 'x' }],
      'a|1',
    ],
    ['a plain relation', listOf(expandable), [{ owner: 'ann' }], 'owner|ann'],
    ['an expanded relation', listOf(expandable), [{ owner: { name: 'ann' } }], 'owner.name|ann'],
    ['recursion', listOf(ref('Node')), [{ id: 1, parent: { id: 2 } }], 'id,parent|1,"{""id"":2}"'],
    [
      'columns from the rows',
      undefined,
      flow([{ a: { b: 1 } }, { c: new Date(0) }]),
      'a.b,c|1,|,1970-01-01T00:00:00.000Z',
    ],
    ['plain values', listOf(integer), [1], 'value|1'],
    ['lists', undefined, [['a'], [1, 2]], 'a|1,2'],
  ])('have %s', async (_, schema, data, lines) => {
    const { write } = await codec(CSV, schema, {
      Node: object({ id: integer, parent: ref('Node') }),
    });
    expect(String(await write(data))).toBe(`${lines.replaceAll('|', '\r\n')}\r\n`);
  });

  it('fail rather than drop a field that turns up late', async () => {
    const rows = [...Array(1000).fill({ a: 1 }), { b: 2 }];
    const { write } = await codec(CSV);
    await expect(write(flow(rows))).rejects.toThrow('A row has "b"');
    expect(String(await write(rows))).toMatch(/^a,b\r\n/);
  });
});

describe('CSV uploads', () => {
  const clean = 'name,unitPrice,maker.city\nÉ,1.5,Oslo\nb,,\n';
  it.each([
    ['clean', clean],
    ['a BOM and CRLF', `\uFEFF${clean.replaceAll('\n', '\r\n')}`],
    ['CR', clean.replaceAll('\n', '\r')],
    ['UTF-16 and tabs', Buffer.from(`\uFEFF${clean.replaceAll(',', '\t')}`, 'utf16le')],
    ['UTF-16 without a BOM', Buffer.from(clean, 'utf16le')],
    ['semicolons and decimal commas', 'name;unitPrice;maker.city\nÉ;1,5;Oslo\nb;;'],
    ['a sep line', `sep=|\n${clean.replaceAll(',', '|')}`],
    ['empty rows and columns', ',,,\n\nname,unitPrice,maker.city,\nÉ,1.5,Oslo,\n,,,\n \nb,,,\n\n'],
    ['quotes everywhere', '"name","unitPrice","maker.city"\n"É","1.5","Oslo"\n"b","",""'],
    ['retyped headers and spaces', 'Name, Unit Price, Maker.City\nÉ, 1.5, "Oslo"\nb, , '],
  ])('read %s', async (_, body) => {
    expect(await products.read(body)).toEqual([
      { name: 'É', unitPrice: 1.5, maker: { city: 'Oslo' } },
      { name: 'b' },
    ]);
  });

  it.each([
    ['name,unitPrice\n"a\nb",1\n\nc,1,5', 'Line 5: Column 3 has a value but no header.'],
    ['name,unitPrice\r\na', 'Line 2: There are 1 values, and the header has 2.'],
    ['name\na\n"b\nc', 'Line 3: A double quote is opened and never closed.'],
    ['\n\nPrices in May\nname\na', 'Line 3: The file must start with a header'],
    ['name,Name\na,b', 'Line 1: "name" and "Name" are the same column.'],
    [
      'name;unitPrice\na;1,234',
      'Line 2, column "unitPrice": "1,234" may have decimals or thousands.',
    ],
    ['name;unitPrice\na;1,5\nb;1.234', 'Line 3, column "unitPrice": "1.234" may have decimals'],
    ['maker\n{x', 'Line 2, column "maker": The JSON is not valid'],
    [Buffer.from('name\na\né', 'latin1'), 'Line 3: The text is not valid UTF-8.'],
    ['PK\x03\x04', 'This is a workbook'],
    ['\n', 'The file has no rows'],
  ])('refuse %j', async (body, cause) => {
    await expect(products.read(body)).rejects.toThrow(cause);
  });

  it('skip any number of empty lines, but refuse a flood of uneven rows', async () => {
    expect(await products.read(`name${'\n'.repeat(50_000)}a`)).toEqual([{ name: 'a' }]);
    await expect(products.read(`name\n${',\n'.repeat(50_000)}`)).rejects.toThrow(
      'Line 20002: Over 20000 rows',
    );
  });

  it('honour a charset, fill an object or an envelope, and keep odd keys as data', async () => {
    expect(await products.read(Buffer.from('name\n\x80', 'latin1'), 'windows-1252')).toEqual([
      { name: '€' },
    ]);
    expect(await (await codec(CSV, product)).read('name\na')).toEqual({ name: 'a' });
    await expect((await codec(CSV, product)).read('name\na\nb')).rejects.toThrow('Send one row');
    expect(await (await codec(CSV, object({ rows: listOf(product) }))).read('name\na')).toEqual({
      rows: [{ name: 'a' }],
    });
    expect(JSON.stringify(await (await codec(CSV)).read('__proto__.a\n1'))).toBe(
      '[{"__proto__":{"a":"1"}}]',
    );
  });
});

describe('xlsx', () => {
  const sheetPath = 'xl/worksheets/sheet1.xml';
  const row = object({
    name: string,
    day: { ...string, format: 'date' },
    at: { ...string, format: 'date-time' },
    ok: { type: 'boolean' },
  });
  const header = `<row>${['name', 'day', 'at', 'ok'].map((name) => `<c t="inlineStr"><is><t>${name}</t></is></c>`).join('')}</row>`;

  /** Our own workbook with other rows, and shared strings as Excel writes them. */
  async function upload(rows: string, { settings = '', bodySize = 1e6 } = {}): Promise<unknown> {
    const { read, write } = await codec(XLSX_TYPE, listOf(row));
    const files = unzipSync(await write([]));
    const edit = (path: string, from: string, to: string) =>
      (files[path] = strToU8(strFromU8(files[path]!).replace(from, to + from)));
    edit(
      'xl/_rels/workbook.xml.rels',
      '</Relationships>',
      '<Relationship Id="s" Type="x/sharedStrings" Target="/xl/s.xml"/>',
    );
    edit('xl/workbook.xml', '<bookViews>', settings);
    files['xl/s.xml'] = strToU8(
      '<sst><si><t>no</t></si><si><r><t>a</t></r><r><t>_x000D_b</t></r><rPh><t>no</t></rPh></si></sst>',
    );
    files[sheetPath] = strToU8(`<worksheet><sheetData>${header}${rows}</sheetData></worksheet>`);
    return read(zipSync(files), undefined, { bodySize });
  }

  it('writes typed cells and no formulas', async () => {
    const { write } = await codec(XLSX_TYPE, listOf(row));
    const sheet = strFromU8(
      unzipSync(await write([{ name: '=1+1', day: '2024-02-29', ok: true }]))[sheetPath]!,
    );
    expect(sheet).toContain(
      '<c r="A2" s="4" t="inlineStr"><is><t xml:space="preserve">=1+1</t></is></c>',
    );
    expect(sheet).toContain('<c r="B2" s="2"><v>45351</v></c><c r="D2" t="b"><v>1</v></c>');
  });

  it.each([
    ['<c t="s"><v>1</v></c><c r="D2" t="b"><v>0</v></c>', { name: 'a\rb', ok: false }],
    [
      '<c><f>6*7</f><v>42</v></c><c s="2"><v>45351</v></c><c s="2"><v>45351.5</v></c>',
      { name: '42', day: '2024-02-29', at: '2024-02-29T12:00:00.000Z' },
    ],
    [
      '<c t="str"><f>A9</f><v>x</v></c><c s="2"/><c t="d"><v>2024-02-29T01:00:00</v></c>',
      { name: 'x', at: '2024-02-29T01:00:00.000Z' },
    ],
  ])('reads %s', async (cells, expected) => {
    expect(await upload(`<row/><row>${cells}</row>`)).toEqual([expected]);
  });

  it('reads the 1904 calendar', async () => {
    const settings = '<workbookPr date1904="1"/>';
    expect(await upload('<row><c r="B2" s="2"><v>1</v></c></row>', { settings })).toEqual([
      { day: '1904-01-02' },
    ]);
  });

  it.each([
    ['<row r="7"><c r="B7" t="e"><v>#DIV/0!</v></c></row>', 'Cell B7: It holds the error #DIV/0!.'],
    ['<row><c><f>1+1</f><v/></c></row>', 'Cell A2: The formula has no saved result.'],
    ['<row><c r="Z2"><v>1</v></c></row>', 'Row 2: Column 26 has a value but no header.'],
    [' '.repeat(200_000), 'The workbook unpacks to more than 100000 bytes.'],
  ])('refuses bad sheets (%#)', async (rows, cause) => {
    await expect(upload(rows, { bodySize: 10_000 })).rejects.toThrow(cause);
  });
});

it.each([CSV, XLSX_TYPE])('an export as %s uploads back unchanged', async (type) => {
  const schema = object({
    id: integer,
    text: string,
    note: { type: ['string', 'null'] },
    'a.b': number,
    done: { type: 'boolean' },
    at: { ...string, format: 'date-time' },
    tags: listOf(string),
    owner: { ...object({ name: string }), type: ['object', 'null'] },
  });
  const unit = fc.constantFrom(...`=+-@'",;\t\r\n <&1a😀\0[`, '_x0041_', 'null');
  const text = fc.string({ unit, maxLength: 4 });
  const required = {
    id: fc.maxSafeInteger(),
    note: fc.option(text),
    owner: fc.option(fc.record({ name: text })),
  };
  const optional = {
    text,
    'a.b': fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((value) => value + 0),
    done: fc.boolean(),
    at: fc
      .date({ min: new Date('1850-01-01'), max: new Date('2200-01-01'), noInvalidDate: true })
      .map((date) => date.toISOString()),
    tags: fc.array(text),
  };
  const rows = fc.array(
    fc.record({ ...required, ...optional }, { requiredKeys: ['id', 'note', 'owner'] }),
  );
  const { read, write } = await codec(type, listOf(schema));
  await fc.assert(
    fc.asyncProperty(rows, async (value) => {
      expect(await read(await write(flow(value)))).toEqual(value);
    }),
    { seed: 1, numRuns: 60 },
  );
});
