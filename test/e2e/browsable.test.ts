import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { redirect, respond, type Options } from '../../src/index.js';
import { documentOf, json, ok, start } from '../support/apps.js';
import { describeInChromium } from '../support/chromium.js';
import { postJson, ROOT, scratchFolder, signUp, startServer } from '../support/servers.js';
import { follow, formOf, shown, submit } from './page-steps.js';

const pastebin = () =>
  startServer({ env: { DATABASE_URL: `sqlite:${join(scratchFolder(), 'pastebin.sqlite')}` } });

async function serve(options: Options) {
  return (await start(options)).listen({ port: 0, host: '127.0.0.1' });
}

const descriptionOf = (input: Locator) =>
  input.evaluate((node) =>
    node
      .getAttribute('aria-describedby')!
      .split(' ')
      .map((id) => document.getElementById(id)!.innerText),
  );

async function logIn(page: Page) {
  await page.getByRole('banner').getByRole('link', { name: 'Log in' }).click();
  await page.getByLabel('Username').fill('ada');
  await page.getByLabel('Password').fill('long enough');
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Log out' }).waitFor();
  await page.waitForLoadState();
}

describeInChromium('the browsable API', (openPage) => {
  it('signs up, logs in, creates, mis-edits, edits, filters, pages and deletes', async () => {
    const { origin } = await pastebin();
    const page = await openPage();
    const writes: string[] = [];
    page.on('request', (request) => request.method() !== 'GET' && writes.push(request.method()));
    await page.goto(origin);
    await follow(page.getByRole('link', { name: 'List users' }));

    let form = await formOf(page, 'Sign up');
    await form.getByLabel('Username').fill('ada');
    await form.getByLabel('Password').fill('long enough');
    expect(await submit(form)).toBe('201 Created');
    expect(await page.content()).not.toContain('long enough');
    await logIn(page);
    expect(page.url()).toBe(`${origin}/users/ada`);

    await page.goto(`${origin}/snippets`);
    form = await formOf(page, 'Paste a snippet');
    await form.getByLabel('Title').fill('First');
    await form.getByLabel('Code').fill('\nselect 1\n');
    await form.getByLabel('Language').selectOption('sql');
    await form.getByLabel('Line numbers').check();
    await form.getByLabel('Expires').fill('2099-01-02T03:04');
    expect(await submit(form)).toBe('201 Created');
    const snippet = await shown(page);
    expect(snippet).toMatchObject({
      url: page.url(),
      code: '\nselect 1\n',
      language: 'sql',
      linenos: true,
      expires: '2099-01-02T03:04:00.000Z',
      owner: 'ada',
    });

    writes.length = 0;
    await Promise.all([page.waitForEvent('load'), page.goBack()]);
    expect((await shown(page)).count).toBe(1);
    await page.goto(snippet.url);
    await page.reload();
    expect(writes).toEqual([]);

    form = await formOf(page, 'Replace your snippet');
    await form.getByLabel('Title').fill('123');
    await form.getByLabel('Style').selectOption('monokai');
    expect(await submit(form)).toMatch(/^400 Bad Request/);
    const focused = page.locator(':focus');
    expect([await focused.inputValue(), (await descriptionOf(focused))[0]]).toEqual([
      '123',
      'Must not be only digits.',
    ]);
    await form.getByLabel('Title').fill('Second');
    await form.getByLabel('Line numbers').uncheck();
    await form.getByLabel('Expires').fill('');
    expect(await submit(form)).toBe('200 OK');
    expect(await shown(page)).toEqual({
      ...snippet,
      title: 'Second',
      style: 'monokai',
      linenos: false,
      expires: null,
    });
    expect(await submit(await formOf(page, 'Add a snippet to your favorites'))).toBe(
      '204 No Content',
    );

    const { headers } = await signUp(origin, 'bob');
    for (const title of 'abcdefghijkl') {
      await postJson(`${origin}/snippets`, { title, code: 'x = 1' }, headers);
    }
    await follow(
      page.getByRole('navigation', { name: 'Breadcrumbs' }).getByRole('link', { name: 'snippets' }),
    );
    const filter = page.getByRole('region', { name: 'Filter' });
    await filter.getByLabel('Search').fill('x =');
    await filter.getByLabel('Language').selectOption('python');
    await filter.getByLabel('Ordering').selectOption('Title, descending');
    await follow(filter.getByRole('button', { name: 'Apply' }));
    expect(page.url()).toBe(`${origin}/snippets?search=x%20%3D&ordering=-title&language=python`);
    await follow(page.getByRole('link', { name: 'Next', exact: true }));
    expect((await shown(page)).results.map(({ title }) => title)).toEqual(['b', 'a']);
    expect(await page.locator('.pager [aria-current]').innerText()).toBe('2');

    await follow(page.getByRole('link', { name: 'List your favorites' }));
    await follow(page.getByRole('link', { name: snippet.url, exact: true }));
    form = await formOf(page, 'Delete your snippet');
    writes.length = 0;
    await form.getByRole('button').click();
    await page.getByRole('button', { name: 'Cancel' }).click();
    expect(await submit(form, true)).toBe('204 No Content');
    expect([writes, page.url(), (await shown(page)).count]).toEqual([
      ['DELETE'],
      `${origin}/snippets`,
      12,
    ]);

    await follow(page.getByRole('button', { name: 'Log out' }));
    expect(await page.getByRole('form', { name: 'Paste a snippet' }).count()).toBe(0);
  });

  it('shows stored markup as text, fits a phone, and follows dark mode', async () => {
    const { origin } = await pastebin();
    const text = '"></textarea></pre><script>throw 1</script><img src=x>';
    const { headers } = await signUp(origin);
    const { url } = await (
      await postJson(`${origin}/snippets`, { title: text, code: text + 'x'.repeat(300) }, headers)
    ).json();
    const page = await openPage({ viewport: { width: 375, height: 700 } });
    await page.goto(url);
    await logIn(page);
    const form = await formOf(page, 'Replace your snippet');
    expect(await submit(form)).toBe('200 OK');
    expect([(await shown(page)).title, await form.getByLabel('Title').inputValue()]).toEqual([
      text,
      text,
    ]);
    expect(await page.locator('main :is(script, img)').count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
  });

  it('picks related rows, sends only what a PATCH changes, and does not save over a newer row', async () => {
    const origin = await serve({
      document: join(ROOT, 'examples/library/openapi.yaml'),
      database: 'sqlite::memory:',
    });
    await postJson(`${origin}/authors`, { name: 'Mary Shelley' });
    await postJson(`${origin}/genres`, [{ slug: 'gothic', name: 'Gothic' }]);
    const page = await openPage();
    await page.goto(`${origin}/books`);
    let form = await formOf(page, 'Add a book');
    await form.getByLabel('Title').fill('Frankenstein');
    await form.getByLabel('Isbn').fill('9780000000001');
    await form.getByLabel('Author').selectOption('Mary Shelley');
    await form.getByLabel('gothic').check();
    await submit(form);
    expect(await shown(page)).toMatchObject({ author: 1, genres: ['gothic'] });

    form = await formOf(page, 'Change a book');
    await form.getByLabel('gothic').uncheck();
    const [request] = await Promise.all([
      page.waitForRequest((each) => each.method() === 'PATCH'),
      submit(form),
    ]);
    expect(request.postDataJSON()).toEqual({ genres: [] });
    await fetch(page.url(), {
      method: 'PATCH',
      headers: { 'content-type': 'application/json' },
      body: '{"year":1818}',
    });
    await form.getByLabel('Year').fill('1831');
    expect(await submit(form)).toMatch(/^412 /);
  });

  const text = { type: 'string' };
  const object = (properties: object, required: string[] = []) => ({
    type: 'object',
    properties,
    required,
  });

  /** A page whose one write records what reaches its action. */
  async function bench(
    method: string,
    operation: object,
    stored: unknown = {},
    result: unknown = {},
  ) {
    const received: { body: Record<string, unknown>; [part: string]: unknown }[] = [];
    const document = documentOf({
      'GET /thing': 'read',
      [`${method} /thing`]: { operationId: 'write', summary: 'Write', ...operation },
    });
    const write = async ({ body, query, headers }) => {
      received.push({ body, query, headers, bytes: await body?.photo?.text() });
      return result;
    };
    const page = await openPage();
    await page.goto(
      `${await serve({ document, operations: { read: () => stored, write } })}/thing`,
    );
    return { page, form: await formOf(page, 'Write'), received };
  }

  it('edits a wrapped body with every kind of field, and keeps untouched values exact', async () => {
    const article = object(
      {
        body: text,
        at: { type: 'string', format: 'date-time' },
        stars: { type: ['integer', 'null'] },
        draft: { type: ['boolean', 'null'] },
        tags: { type: 'array', items: { ...text, minLength: 2 } },
        place: object({ city: text, open: { type: 'boolean', default: true } }),
        extra: { type: 'object' },
      },
      ['body'],
    );
    const stored = {
      body: 'a\r\nb',
      at: '2020-01-01T01:00:00.123+01:00',
      stars: 3,
      draft: null,
      tags: ['aa'],
    };
    const { form, received } = await bench(
      'PUT',
      { requestBody: { content: json(object({ article }, ['article'])) } },
      { article: stored },
    );
    await submit(form);
    await form.getByLabel('Stars').fill('');
    await form.getByLabel('Draft').selectOption('No');
    await form.getByLabel('Tags').fill('aa\nb\n');
    await form.getByLabel('Extra').fill('{');
    expect(await submit(form)).toBe('Nothing was sent.');
    await form.getByLabel('Extra').fill('{"__proto__":1}');
    await submit(form);
    expect(await descriptionOf(form.getByLabel('Tags'))).toEqual([
      expect.stringMatching(/^1: Must/),
    ]);
    await form.getByLabel('Tags').fill('aa\nbb');
    await form.getByLabel('City').fill('Bath');
    await submit(form);
    await form.getByRole('tab', { name: 'Form' }).press('ArrowRight');
    await form.getByRole('tabpanel').getByLabel('Body').fill('{"article":{"body":"raw"}}');
    await submit(form);
    expect(received.map(({ body }) => body.article)).toEqual([
      stored,
      {
        ...stored,
        stars: null,
        draft: false,
        tags: ['aa', 'bb'],
        place: { city: 'Bath', open: true },
        extra: JSON.parse('{"__proto__":1}'),
      },
      { body: 'raw' },
    ]);
  });

  it('sends files, query parameters in their styles, and headers', async () => {
    const list = { type: 'array', items: text };
    const schema = object({
      photo: { ...text, format: 'binary' },
      sizes: { type: 'array', items: { type: 'integer' } },
      place: object({ city: text }),
    });
    const parameters = [
      { name: 'joined', in: 'query', explode: false, required: true, schema: list },
      {
        name: 'range',
        in: 'query',
        style: 'deepObject',
        explode: true,
        schema: object({ from: { type: 'integer' } }),
      },
      { name: 'X-Reason', in: 'header', required: true, schema: text },
    ];
    const { form, received } = await bench('POST', {
      parameters,
      requestBody: { content: { 'multipart/form-data': { schema } } },
    });
    await form
      .getByLabel('Photo')
      .setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: Buffer.from('bytes') });
    await submit(form);
    expect(await form.locator('.fault').allInnerTexts()).toEqual(['Is required.', 'Is required.']);
    const typed = {
      Joined: 'a,b\nc&d',
      Range: '{"from":2}',
      'X-Reason': 'why not',
      Sizes: '1\n2',
      City: 'Bath',
    };
    for (const [label, value] of Object.entries(typed)) await form.getByLabel(label).fill(value);
    await submit(form);
    expect(received).toMatchObject([
      {
        bytes: 'bytes',
        body: { sizes: [1, 2], place: { city: 'Bath' } },
        query: { joined: ['a,b', 'c&d'], range: { from: 2 } },
        headers: { 'x-reason': 'why not' },
      },
    ]);
  });

  it('offers the branches of a union, and shows an answer that is on no other page', async () => {
    const pet = (kind: string, own: object) => object({ kind: { const: kind }, ...own }, ['kind']);
    const schema = {
      oneOf: [
        pet('cat', { lives: { type: 'integer', default: 9 } }),
        pet('dog', { tricks: { type: 'integer' } }),
      ],
    };
    const { page, form, received } = await bench(
      'POST',
      { requestBody: { content: json(schema) } },
      {},
      { token: 'once' },
    );
    await form.getByLabel('Kind').selectOption('dog');
    await form.getByLabel('Tricks').fill('2');
    await submit(form);
    expect(received[0].body).toEqual({ kind: 'dog', tricks: 2 });
    expect(await page.locator('.outcome').innerText()).toContain('"token": "once"');
  });

  it('keeps, adds and removes the files of a row', async () => {
    const binary = { ...text, format: 'binary' };
    const Flat = {
      ...object({ title: text, plan: binary, photos: { type: 'array', items: binary } }),
      'x-model': true,
    };
    const schema = { $ref: '#/components/schemas/Flat' };
    const requestBody = { content: { 'multipart/form-data': { schema } } };
    const parameters = [{ name: 'id', in: 'path', required: true, schema: text }];
    const responses = { 200: { description: 'OK', content: json(schema) } };
    const document = documentOf(
      {
        'POST /flats': { operationId: 'flats.create', requestBody, responses },
        'GET /flats/{id}': { operationId: 'flats.retrieve', parameters, responses },
        'PUT /flats/{id}': {
          operationId: 'flats.update',
          summary: 'Edit',
          parameters,
          requestBody,
          responses,
        },
      },
      { components: { schemas: { Flat } } },
    );
    const origin = await serve({
      document,
      database: `sqlite:${join(scratchFolder(), 'flats.sqlite')}`,
    });
    const body = new FormData();
    for (const name of ['plan', 'photos', 'photos']) body.append(name, new File([name], name));
    const before = await (await fetch(`${origin}/flats`, { method: 'POST', body })).json();
    const page = await openPage();
    await page.goto(`${origin}/flats/1`);
    let form = await formOf(page, 'Edit');
    await form.getByLabel('Title').fill('Attic');
    expect(await submit(form)).toBe('200 OK');
    expect(await shown(page)).toEqual({ ...before, title: 'Attic' });

    form = await formOf(page, 'Edit');
    await form.getByLabel('Remove current file').check();
    await form.getByLabel('Remove file 1').check();
    await form
      .getByLabel('Photos')
      .setInputFiles({ name: 'new.txt', mimeType: 'text/plain', buffer: Buffer.from('new') });
    expect(await submit(form)).toBe('200 OK');
    const { plan, photos } = await shown(page);
    expect([plan, photos.length, photos[0]]).toEqual([undefined, 2, before.photos[1]]);
    expect(await (await fetch(photos[1])).text()).toBe('new');
  });

  it('follows a redirect, and saves a file that a write answers with', async () => {
    const moving = await bench('POST', {}, {}, redirect('/thing?done'));
    expect([await submit(moving.form), new URL(moving.page.url()).search]).toEqual([
      '303 See Other',
      '?done',
    ]);
    const responses = { 200: { description: 'OK', content: { 'application/pdf': {} } } };
    const { page, form } = await bench(
      'POST',
      { responses },
      {},
      respond(Buffer.from('%PDF'), { filename: 'bill.pdf' }),
    );
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      form.getByRole('button').click(),
    ]);
    expect(download.suggestedFilename()).toBe('bill.pdf');
  });

  it('asks for a header that a read requires', async () => {
    const parameters = [{ name: 'X-Tenant', in: 'header', required: true, schema: text }];
    const document = documentOf({
      'GET /thing': { operationId: 'read', parameters, responses: ok() },
    });
    const page = await openPage();
    await page.goto(
      `${await serve({ document, operations: { read: ({ headers }) => [headers['x-tenant']] } })}/thing`,
    );
    await page.locator('[aria-invalid]').fill('north');
    await page.keyboard.press('Enter');
    await page.getByText('200 OK').waitFor();
    expect(await shown(page)).toEqual(['north']);
  });
});
