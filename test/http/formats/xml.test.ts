import fc from 'fast-check';
import { expect, it } from 'vitest';
import { codec, integer, listOf, object, ref, string } from '../responding.js';

const XML = 'application/xml';
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const hinted = (schema: object, xml: object) => ({ ...schema, xml });
const components = {
  Place: object({ city: string }, { xml: { name: 'place' } }),
  Note: object({ id: integer }),
};

it.each([
  ['components', listOf(ref('Note')), [{ id: 1 }], '<items><Note><id>1</id></Note></items>'],
  ['a named root', ref('Place'), { city: 'a<&\r' }, '<place><city>a&lt;&amp;&#13;</city></place>'],
  [
    'one component twice',
    object({ from: ref('Place'), to: ref('Place') }),
    { from: {}, to: {} },
    '<response><from/><to/></response>',
  ],
  [
    'attributes and text',
    object({
      id: hinted(integer, { attribute: true }),
      lang: hinted(string, { attribute: true, name: 'xml:lang' }),
      body: hinted(string, { nodeType: 'text' }),
    }),
    { id: 1, lang: '"\n', body: ' x ' },
    '<response id="1" xml:lang="&quot;&#10;"> x </response>',
  ],
  [
    'CDATA',
    object({ a: hinted(string, { nodeType: 'cdata' }) }),
    { a: ']]>' },
    '<response><![CDATA[]]]]><![CDATA[>]]></response>',
  ],
  [
    'lists',
    object(
      {
        a: listOf(integer),
        b: listOf(hinted(string, { name: 'c' }), { xml: { wrapped: true } }),
        d: listOf(listOf(integer)),
        e: listOf(string),
      },
      { required: ['e'] },
    ),
    { a: [1], b: ['', 'y'], d: [[2]], e: [] },
    '<response><a>1</a><b><c/><c>y</c></b><d><d>2</d></d></response>',
  ],
  [
    'namespaces',
    object(
      { title: string, other: hinted(string, { name: 'title', prefix: 'o', namespace: 'urn:o' }) },
      { xml: { name: 'a', prefix: 'n', namespace: 'urn:n' } },
    ),
    { title: '1', other: '2' },
    '<n:a xmlns:n="urn:n"><title>1</title><o:title xmlns:o="urn:o">2</o:title></n:a>',
  ],
  [
    'an inlined object',
    object({ a: object({ b: integer }, { xml: { nodeType: 'none' } }) }),
    { a: { b: 1 } },
    '<response><b>1</b></response>',
  ],
  [
    'null',
    object({ a: { type: ['string', 'null'] } }),
    { a: null },
    `<response><a ${XSI} xsi:nil="true"/></response>`,
  ],
  [
    'odd keys',
    undefined,
    JSON.parse('{"1 <":"a","__proto__":["b","c"]}'),
    '<response><_x0031__x0020__x003C_>a</_x0031__x0020__x003C_><__proto__>b</__proto__><__proto__>c</__proto__></response>',
  ],
])('writes and reads %s', async (_, schema, value, xml) => {
  const { write, read } = await codec(XML, schema, components);
  expect(String(await write(value))).toBe(`<?xml version="1.0" encoding="UTF-8"?>\n${xml}`);
  expect(await read(xml)).toEqual(value);
  expect(await read(await write(value, 2))).toEqual(value);
});

it('replaces characters that XML cannot hold', async () => {
  const { write, read } = await codec(XML);
  expect(await read(await write({ a: '\0\ud800😀' }))).toEqual({ a: '\uFFFD\uFFFD😀' });
});

const declared = (encoding: string) =>
  `<?xml version="1.0" encoding="${encoding}"?><a><b>é</b></a>`;

it.each([
  [Buffer.from(declared('ISO-8859-1'), 'latin1')],
  [Buffer.from(`\uFEFF${declared('UTF-16')}`, 'utf16le')],
  [declared('utf-16')],
  ['<!DOCTYPE a SYSTEM "a.dtd"><!-- c --><a xmlns="urn:x">\r\n<b><![CDATA[é]]></b></a>'],
  ['<a b="&#233;"/>'],
])('reads other spellings (%#)', async (body) => {
  expect(await (await codec(XML, object({ b: string }))).read(body)).toEqual({ b: 'é' });
});

it.each([
  ['<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', 'a DOCTYPE may not declare'],
  ['<a>\n&nbsp;</a>', 'Line 2: The XML is not valid: invalid character entity.'],
  ['<a><b></a>', 'unexpected close tag'],
  ['<a>', 'unclosed root tag'],
  ['<a/><b/>', 'more than one root'],
  ['<a b=1/>', 'unquoted attribute value'],
  [' ', 'no root element'],
  ['<a>'.repeat(200), 'nested more than 128 deep'],
])('refuses bad input (%#)', async (body, cause) => {
  await expect((await codec(XML)).read(body)).rejects.toThrow(cause);
});

it('gives back any text under any key', async () => {
  const { write, read } = await codec(XML, { type: 'object', additionalProperties: string });
  const pieces = fc.constantFrom(
    '_x0041_',
    '_x0041',
    '_',
    'x',
    '\r',
    '\n',
    ' ',
    '<',
    '&',
    ']]>',
    ':',
    '😀',
    '1',
  );
  const text = fc.string({ unit: pieces, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(fc.dictionary(text, text), async (value) => {
      expect(await read(await write(value))).toEqual(value);
    }),
    { seed: 1 },
  );
});
