import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ApiError } from '../../../src/http/errors.js';
import { createFormats } from '../../../src/http/formats/registry.js';
import { XLSX_TYPE } from '../../../src/http/media-type.js';
import { bodyReader } from '../input-support.js';
import { codec, integer, listOf, object, string } from '../responding.js';

const schema = listOf(
  object({ id: integer, tags: listOf(string), owner: object({ name: string }) }),
);
const rows = [{ id: 1, tags: ['a', '<"b">'], owner: { name: 'é\n' } }, { id: 2 }];

it.each([
  'application/xml',
  'application/yaml',
  'text/csv',
  XLSX_TYPE,
  'application/jsonl',
  'application/json-seq',
])('damaged %s is read or refused, and never crashes the parser', async (type) => {
  const { read, write } = await codec(type, schema);
  const intact = await write(rows);
  expect(await read(intact)).toEqual(rows);
  const edits = fc.array(
    fc.tuple(fc.nat(intact.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(...intact))),
    { maxLength: 4 },
  );
  await fc.assert(
    fc.asyncProperty(
      edits,
      fc.option(fc.nat(intact.length), { freq: 2, nil: undefined }),
      async (changes, end) => {
        const bytes = Buffer.from(intact);
        for (const [at, byte] of changes) bytes[at] = byte;
        await read(bytes.subarray(0, end)).catch((error: unknown) =>
          expect(error).toBeInstanceOf(ApiError),
        );
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});

it('names the faulty line of JSON Lines', async () => {
  const { read } = await codec('application/x-ndjson');
  expect(await read('\uFEFF1\r\n\r\n"a"')).toEqual([1, 'a']);
  await expect(read('1\n\n{')).rejects.toThrow('Line 3: The JSON is not valid');
  await expect(read('1\n\n{"a":1e999}')).rejects.toMatchObject({ faults: [{ pointer: '/1/a' }] });
});

it.each(['schema', 'itemSchema'])('validates each line by an object %s', async (key) => {
  const type = 'application/jsonl';
  const send = await bodyReader({ content: { [type]: { [key]: object({ id: integer }) } } });
  expect(await send(type, '{"id":1}\n{"id":"x"}')).toEqual({
    body: [{ id: 1 }, { id: 'x' }],
    faults: ['body/1/id invalid'],
  });
});

it('parses XML vocabularies, but not images', () => {
  const { parserFor } = createFormats({});
  expect(parserFor('application/atom+xml')).toBe(parserFor('application/xml'));
  expect(parserFor('image/svg+xml')).toBeUndefined();
});

it("puts the user's parsers and renderers first", () => {
  const parser = { mediaTypes: ['+xml', 'Image/*'], parse: () => 1 };
  const renderer = { mediaTypes: ['application/geo+json'], format: 'geojson', render: () => '' };
  const formats = createFormats({ parsers: [parser], renderers: [renderer] });
  expect(['application/atom+xml', 'image/png'].map(formats.parserFor)).toEqual([parser, parser]);
  expect(formats.parserFor('application/json')).toBeUndefined();
  expect(
    ['application/geo+json', 'application/hal+json', 'image/svg+xml'].map(formats.formatOf),
  ).toEqual(['geojson', 'json', 'svg']);
  expect(formats.names).toContain('geojson');
});
