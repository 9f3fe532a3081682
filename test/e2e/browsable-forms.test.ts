import { expect, it } from 'vitest';
import {
  crud,
  id,
  listOf,
  model,
  object,
  orNull,
  ref,
  serve,
  text,
  whole,
  type Route,
} from '../models/support.js';
import { describeInChromium } from '../support/chromium.js';
import { follow, formOf, shown, submit } from './page-steps.js';

const MULTIPART = 'multipart/form-data';
const MERGE_PATCH = 'application/merge-patch+json';
const JSON_PATCH = 'application/json-patch+json';

const binary = { ...text, format: 'binary' };
const upload = { name: 'new.txt', mimeType: 'text/plain', buffer: Buffer.from('new') };

/** The routes of `Thing`, where one method has the form "Edit" and takes these media types. */
function editedBy(method: string, ...types: string[]) {
  const routes = crud('Thing', 'things');
  const schemaOf = (type: string) =>
    type === JSON_PATCH ? listOf({ type: 'object' }) : ref('Thing');
  const content = Object.fromEntries(types.map((type) => [type, { schema: schemaOf(type) }]));
  routes[`${method} /things/{id}`]!.more = { summary: 'Edit', requestBody: { content } };
  return routes;
}

describeInChromium('the forms of the browsable API', (openPage) => {
  async function open(schemas: object, routes: Record<string, Route>, ...rows: object[]) {
    const api = await serve('sqlite::memory:', schemas, routes);
    for (const row of rows) await api.ok('POST /things', row);
    const origin = await api.app.listen({ port: 0, host: '127.0.0.1' });
    const page = await openPage();
    page.setDefaultTimeout(10_000);
    await page.goto(`${origin}/things/1`);
    return { page, origin, form: await formOf(page, 'Edit') };
  }

  it('keeps every value exact in multipart, beside a file and at any depth', async () => {
    const values = { note: orNull('string'), tags: listOf(text), extra: { type: 'object' } };
    const schemas = {
      Thing: model({
        id,
        ...values,
        size: object({ width: whole }),
        cover: { ...ref('Cover'), 'x-unique': true },
      }),
      Cover: model({ id, ...values, image: binary }),
    };
    const held = { note: 'a\nb', tags: [], extra: { n: 1, on: true, list: [], text: '2' } };
    const row = { ...held, size: {}, cover: held };
    const { page, form } = await open(schemas, editedBy('PUT', MULTIPART), row);
    const before = await shown(page);
    expect(await submit(form)).toBe('200 OK');
    expect(await shown(page)).toEqual(before);

    const extra = { ...held.extra, text: 2 };
    for (const at of [0, 1]) {
      await form.getByLabel('Note').nth(at).fill('');
      await form.getByLabel('Extra').nth(at).fill(JSON.stringify(extra));
    }
    await form.getByLabel('Image').setInputFiles(upload);
    expect(await submit(form)).toBe('200 OK');
    const edited = { note: null, extra };
    const cover = { ...before.cover, ...edited };
    expect(await shown(page)).toEqual({
      ...before,
      ...edited,
      cover: { ...cover, image: expect.any(String) },
    });

    await form.getByLabel('Remove current file').check();
    expect(await submit(form)).toBe('200 OK');
    expect((await shown(page)).cover).toEqual(cover);
  });

  const Thing = model({
    id,
    extra: { type: 'object' },
    size: object({ width: whole, height: whole, depth: orNull('integer') }),
  });
  const row = {
    extra: { none: null, gone: 1, inner: { gone: 1, kept: 2 } },
    size: { width: 1, height: 2, depth: null },
  };

  it('makes a merge patch of what the user changes and deletes', async () => {
    const { page, form } = await open({ Thing }, editedBy('PATCH', MERGE_PATCH), row);
    await form.getByRole('tab', { name: 'JSON' }).click();
    expect(await submit(form)).toBe('200 OK');
    expect(await shown(page)).toEqual({ id: 1, ...row });

    const extra = { none: null, inner: { kept: 2 }, added: true };
    await formOf(page, 'Edit');
    await form.getByLabel('Extra').fill(JSON.stringify(extra));
    await form.getByLabel('Width').fill('');
    expect(await submit(form)).toBe('200 OK');
    expect(await shown(page)).toEqual({ id: 1, extra, size: { height: 2, depth: null } });
  });

  it('starts a patch with one that changes nothing', async () => {
    const steps = await open({ Thing }, editedBy('PATCH', JSON_PATCH), row);
    expect(await submit(steps.form)).toBe('200 OK');

    const routes = editedBy('PATCH', 'application/json', MERGE_PATCH, JSON_PATCH);
    const { form } = await open({ Thing }, routes, row);
    await form.getByRole('tab', { name: 'JSON' }).click();
    const body = form.getByRole('tabpanel').getByLabel('Body');
    const textFor = async (type: string) => {
      await form.getByLabel('Media type').selectOption(type);
      return JSON.parse(await body.inputValue());
    };
    expect(await textFor(MERGE_PATCH)).toEqual({});
    expect(await textFor(JSON_PATCH)).toEqual([]);
    expect(await textFor('application/json')).toEqual(row);
    await body.fill('{"extra":null}');
    expect(await textFor(MERGE_PATCH)).toEqual({ extra: null });
  });

  it.each([
    ['declared', { number: whole, size: whole }],
    ['flat', undefined],
  ])('filters by the members of a deepObject, from the first %s page', async (_, members) => {
    const deep = (name: string, properties: object) => ({
      name,
      in: 'query',
      style: 'deepObject',
      explode: true,
      schema: object(properties),
    });
    const flat = (name: string) => ({ name, in: 'query', schema: whole });
    const parameters = [
      deep('filter', { title: text, rooms: object({ gte: whole }) }),
      ...(members ? [deep('page', members)] : ['page[number]', 'page[size]'].map(flat)),
    ];
    const routes = editedBy('PUT', 'application/json');
    routes['GET /things']!.more = { parameters };
    const rows = ['a', 'b'].map((title) => ({ title, rooms: 3 }));
    const schemas = { Thing: model({ id, title: text, rooms: whole }) };
    const { page, origin } = await open(schemas, routes, ...rows);
    await page.goto(`${origin}/things?page[number]=2&page[size]=1&filter[rooms][gte]=2`);
    const filter = page.getByRole('region', { name: 'Filter' });
    expect(await filter.locator('label').allInnerTexts()).toEqual([
      'Title',
      'Rooms from',
      'Page size',
    ]);
    await filter.getByLabel('Title').fill('a');
    await follow(filter.getByRole('button', { name: 'Apply' }));
    expect(decodeURIComponent(new URL(page.url()).search)).toBe(
      '?filter[title]=a&filter[rooms][gte]=2&page[size]=1',
    );
    expect(await shown(page)).toEqual([{ id: 1, ...rows[0] }]);
  });

  it('shows and sends only the fields of the chosen subtype', async () => {
    const schemas = {
      Thing: { ...model({ id, kind: text }, ['kind']), discriminator: { propertyName: 'kind' } },
      Lorry: { allOf: [ref('Thing'), object({ axles: whole }, ['axles'])] },
      Bicycle: { allOf: [ref('Thing'), object({ gears: { ...whole, default: 3 } })] },
    };
    const routes = editedBy('PUT', 'application/json');
    const { page, form } = await open(schemas, routes, { kind: 'Lorry', axles: 2 });
    const labels = () => form.locator('label:visible').allInnerTexts();
    expect(await labels()).toEqual(['Kind', 'Axles']);
    expect(await form.getByLabel('Axles').getAttribute('aria-required')).toBe('true');
    const raw = await form.locator('[data-raw=text]').inputValue();
    expect(JSON.parse(raw)).toEqual({ kind: 'Lorry', axles: 2 });

    await form.getByLabel('Kind').selectOption('Bicycle');
    expect(await labels()).toEqual(['Kind', 'Gears']);
    const [request] = await Promise.all([
      page.waitForRequest((each) => each.method() === 'PUT'),
      submit(form),
    ]);
    expect(request.postDataJSON()).not.toHaveProperty('axles');
    expect(await shown(page)).toEqual({ id: 1, kind: 'Bicycle', gears: 3 });
  });
});
