import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ApiError } from '../../../src/http/errors.js';
import { binary, bodyReader, integer, list, object, string, taking } from '../input-support.js';

const TYPE = 'multipart/form-data; boundary=edge';
const schema = object({
  doc: binary,
  docs: list(binary),
  logo: binary,
  note: string,
  n: integer,
  tags: list(string),
  size: object({ w: integer }),
});
const upload = taking('multipart/form-data', schema, {
  logo: { contentType: 'image/png, image/gif' },
});

type Part = [disposition: string, content: string | Buffer, type?: string];

const form = (...parts: Part[]) =>
  Buffer.concat(
    [
      ...parts.flatMap(([disposition, content, type]) => [
        `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n`,
        type ? `Content-Type: ${type}\r\n\r\n` : '\r\n',
        content,
        '\r\n',
      ]),
      '--edge--\r\n',
    ].map((piece) => Buffer.from(piece)),
  );

const cut = (bytes: Buffer, size: number) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );

async function shown(value: unknown): Promise<unknown> {
  if (Array.isArray(value)) return Promise.all(value.map(shown));
  return value instanceof File ? `${value.name} ${value.type} ${await value.text()}` : value;
}

it.each<[string, unknown, ...Part[]]>([
  [
    'doc',
    'é "履".txt text/plain a\r\nb',
    ['name="doc"; filename="C:\\dir\\é %22履%22.txt"', 'a\r\nb', 'text/plain'],
  ],
  [
    'doc',
    'é.bin application/octet-stream ',
    ["name=doc; filename=e; filename*=UTF-8''..%2F%C3%A9.bin", ''],
  ],
  ['doc', 'blob application/octet-stream x', ['name="doc"', 'x']],
  ['doc', undefined, ['name="doc"; filename=""', '', 'application/octet-stream']],
  ['docs', ['a text/csv 1'], ['name="docs[]"; filename="a"', '1', 'text/csv']],
  ['logo', 'a image/gif 1', ['name="logo"; filename="a"', '1', 'image/gif']],
  [
    'note',
    'é%20+',
    ['name="note"', Buffer.from('é%20+', 'latin1'), 'text/plain; charset=iso-8859-1'],
  ],
  ['note', '{}', ['name="note"; filename="a.json"', '{}', 'application/json']],
  ['n', 2, ['name="n"', '2']],
  ['tags', ['a', 'b'], ['name="tags"', 'a'], ['name="tags"', 'b']],
  ['tags', ['a', 'b'], ['name="tags"', '["a","b"]', 'application/json']],
  ['size', { w: 1 }, ['name="size"; filename="blob"', '{"w":1}', 'application/json']],
  ['extra', 'a text/csv 1', ['name="extra"; filename="a"', '1', 'text/csv']],
])('reads %s as %j', async (name, value, ...parts) => {
  const { body, faults } = await (await bodyReader(upload))(TYPE, form(...parts));
  expect([await shown((body as Record<string, unknown>)[name]), faults]).toEqual([value, []]);
});

it('points at faulty parts', async () => {
  const file: Part = ['name="doc"; filename="a"', '1'];
  const sent = form(file, file, ['name="logo"; filename="a"', '1', 'text/html'], ['name="n"', 'x']);
  expect((await (await bodyReader(upload))(TYPE, sent)).faults).toEqual([
    'body/doc invalid',
    'body/logo invalid_media_type',
    'body/n invalid',
  ]);
});

const files = (count: number, size: number) =>
  form(...Array<Part>(count).fill(['name="docs"; filename="a"', 'x'.repeat(size)]));

it.each<[string, number, Buffer, string?]>([
  ['larger than 10 bytes', 413, files(1, 11)],
  ['at most 2 files', 413, files(3, 1)],
  ['Apart from its files', 413, form(['name="note"', 'x'.repeat(350)])],
  ['at most 3 parameters', 400, form(...Array<Part>(4).fill(['name="tags"', 'a']))],
  ['cut short', 400, files(1, 5).subarray(0, -14)],
  ['has no name', 400, form(['filename="a"', 'x'])],
  ['"note" cannot be read', 400, form(['name="note"', Buffer.from([0xe9])])],
  ['must name a boundary', 400, files(1, 1), 'multipart/form-data'],
])('refuses a body with "%s"', async (detail, status, sent, type = TYPE) => {
  const limits = { uploadSize: 10, uploadCount: 2, bodySize: 400, parameterCount: 3 };
  const send = await bodyReader(upload, { limits });
  expect((await send(TYPE, files(2, 10))).faults).toEqual([]);
  await expect(send(type, sent)).rejects.toMatchObject({
    status,
    message: expect.stringContaining(detail),
  });
});

it('keeps large uploads in a private folder until the request is done', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'spool-'));
  vi.stubEnv('TMPDIR', folder);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });
  const bytes = Buffer.alloc(3_000_001, 'abcdefg');
  const chunks = cut(
    form(['name="docs"; filename="a"', 'small'], ['name="docs"; filename="b"', bytes]),
    65_536,
  );
  const send = await bodyReader(upload);
  const [small, large] = ((await send(TYPE, chunks)).body as { docs: [File, File] }).docs;
  expect([await small.text(), bytes.equals(Buffer.from(await large.arrayBuffer()))]).toEqual([
    'small',
    true,
  ]);
  expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([
    0o700,
  ]);

  const broken = Readable.from(
    (function* () {
      yield* chunks.slice(0, 30);
      throw new Error('aborted');
    })(),
    { objectMode: false },
  );
  await expect(send(TYPE, broken)).rejects.toThrow('ended before');
  await send.done();
  expect(readdirSync(folder)).toEqual([]);
});

const nearBoundary = fc.string({
  unit: fc.constantFrom('\r\n', '\r', '-', '\r\n--ed', '\r\n--edg', 'x'),
  maxLength: 12,
});

it('keeps every byte however the body is cut into chunks', async () => {
  const send = await bodyReader(upload);
  const property = fc.asyncProperty(
    nearBoundary,
    fc.integer({ min: 1, max: 40 }),
    async (text, size) => {
      const { body } = await send(
        TYPE,
        cut(form(['name="doc"; filename="a"', text], ['name="note"', text]), size),
      );
      const { doc, note } = body as { doc: File; note: string };
      expect([await doc.text(), note]).toEqual([text, text]);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 400 });
});

it('answers any damaged body with a result or an ApiError', async () => {
  const send = await bodyReader(upload);
  const header = 'Content-Disposition: form-data; name=';
  const unit = fc.constantFrom(
    '--edge',
    '\r\n--edge\r\n',
    '\r\n--edge--',
    '\r\n',
    '\r\n\r\n',
    '-',
    'x',
    `${header}doc\r\n\r\n`,
    `${header}__proto__\r\n\r\n`,
  );
  const property = fc.asyncProperty(
    fc.string({ unit, minLength: 1, maxLength: 12, size: 'max' }),
    fc.integer({ min: 1, max: 200 }),
    (text, size) =>
      send(TYPE, cut(Buffer.from(text), size)).then(
        ({ body }) => Object.getPrototypeOf(body) === Object.prototype,
        (error) => error instanceof ApiError,
      ),
  );
  await fc.assert(property, { seed: 9, numRuns: 2000, timeout: 2000 });
}, 30_000);
