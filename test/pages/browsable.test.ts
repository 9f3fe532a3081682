import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import {
  isOwnerOrReadOnly,
  ModelViewSet,
  redirect,
  respond,
  type Options,
} from '../../src/index.js';
import { documentOf, json, ok, start } from '../support/apps.js';
import { scratchFolder } from '../support/servers.js';

const BROWSER = { accept: 'text/html,*/*;q=0.8', 'sec-fetch-site': 'same-origin' };
const ENTITIES = { '&lt;': '<', '&gt;': '>', '&quot;': '"', '&#39;': "'", '&amp;': '&' };

const textOf = (markup: string) =>
  markup.replace(/<[^>]*>/g, '').replace(/&[#\w]+;/g, (entity) => ENTITIES[entity]);
const part = (page: string, pattern: RegExp) => textOf(pattern.exec(page)?.[1] ?? '');
const bodyIn = (page: string) => part(page, /<pre class="body">(.*?)<\/pre>/s);
const curlIn = (page: string) => part(page, /<code id="curl">(.*?)<\/code>/s);
const formsIn = (page: string) =>
  [...page.matchAll(/data-method="(\w+)" data-url="([^"]*)"/g)].map(
    ([, method, url]) => `${method} ${url}`,
  );
const linksIn = (page: string) =>
  [...page.matchAll(/<a [^>]*href="([^"]*)"/g)].map(([, href]) => textOf(href));

/** The page of one GET whose action returns `result`. */
async function pageOf(
  result: unknown,
  operation: object = {},
  url = '/thing',
  options: Partial<Options> = {},
  rest = {},
) {
  const document = documentOf({ 'GET /thing': { operationId: 'thing', ...operation } }, rest);
  const app = await start({ document, operations: { thing: () => result }, ...options });
  return app.inject({ url, headers: BROWSER });
}

describe('the page around an answer', () => {
  it.each([
    ['/thing', 'text/html', 'text/html'],
    ['/thing.api', 'application/json', 'text/html'],
    ['/thing', '*/*', 'application/json'],
    ['/thing', 'text/*, application/json;q=0.1', 'application/json'],
    ['/thing?format=json', 'text/html', 'application/json'],
  ])('at %s with Accept: %s is %s', async (url, accept, type) => {
    const app = await start({
      document: documentOf({ 'GET /thing': 'thing' }),
      operations: { thing: () => ({}) },
    });
    expect((await app.inject({ url, headers: { accept } })).headers['content-type']).toContain(
      type,
    );
  });

  it('shows any JSON exactly, as text, and links only web URLs', async () => {
    const data = {
      '<b>": "': ['</pre><script>', 'a",\n\u2028', -1.5e30, null, {}],
      bad: 'javascript:alert(1)',
      good: 'https://example.com/?a="b"',
    };
    const { body } = await pageOf(data);
    expect(bodyIn(body)).toBe(JSON.stringify(data, undefined, 2));
    expect(body).not.toMatch(/<script>|<b>/);
    expect(linksIn(body).filter((href) => href.includes(':'))).toEqual([data.good]);
  });

  it('has a strict policy, and neither the validators nor the caching of its data', async () => {
    const own = {
      etag: '"v1"',
      'cache-control': 'public',
      'set-cookie': 'a=secret',
      'x-kept': 'yes',
    };
    const { headers, body } = await pageOf(respond({}, { headers: own }));
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'(?!.*(unsafe|\*|http))/);
    expect(headers).toMatchObject({
      'cache-control': 'no-store',
      'referrer-policy': 'same-origin',
      'x-kept': 'yes',
    });
    expect(headers.etag).toBeUndefined();
    expect(textOf(body)).toMatch(/etag\s+"v1"/);
    expect(body).not.toContain('secret');
  });

  it('renders Markdown without HTML, scripts, images or styles', async () => {
    const description =
      '# Top\n**b** <i>x</i> [a](javascript:x) [b](https://example.com) ![alt](https://example.com/i.png)\n\n| a |\n|--:|\n| 1 |';
    const { body } = await pageOf({}, { description });
    expect(body).toContain(
      '<h2>Top</h2>\n<p><strong>b</strong> &lt;i&gt;x&lt;/i&gt; [a](javascript:x) <a href="https://example.com">b</a> alt</p>',
    );
    expect(body).toContain('<td>1</td>');
  });

  it('cuts a very large body, and says so', async () => {
    const { body } = await pageOf({ text: 'x'.repeat(1_000_000) });
    expect(bodyIn(body)).toHaveLength(200_000);
    expect(body).toMatch(/first 200,000 characters/);
  });

  const answering = (type: string, media: object) => ({
    responses: { 200: { description: 'OK', content: { [type]: media } } },
  });
  async function* endless() {
    for (let n = 0; ; n++) yield { n };
  }

  it.each([
    ['YAML', { a: 1 }, answering('application/yaml', { schema: { type: 'object' } }), /^a: 1\n$/],
    ['text', '<p>', answering('text/plain', { schema: { type: 'string' } }), /^<p>$/],
    ['ready-made JSON', Buffer.from('{"a":1}'), {}, /^\{"a":1\}$/],
    [
      'the start of an endless stream',
      endless(),
      answering('application/jsonl', {}),
      /"n": 99\n {2}\}\n\]$/,
    ],
  ])('shows %s', async (_name, result, operation, expected) => {
    expect(bodyIn((await pageOf(result, operation, '/thing.api')).body)).toMatch(expected);
  });

  it('passes bytes and redirects on, and gives an empty answer a page', async () => {
    const bytes = Readable.from([Buffer.from('PNG')], { objectMode: false });
    const image = await pageOf(bytes, answering('image/png', {}), '/thing.api');
    expect([image.headers['content-type'], image.body]).toEqual(['image/png', 'PNG']);
    const moved = await pageOf(redirect('/other'));
    expect([moved.statusCode, moved.headers.location]).toEqual([303, '/other']);
    const empty = await pageOf(undefined, { responses: { 204: { description: 'Nothing' } } });
    expect([empty.statusCode, part(empty.body, /<span class="status good">(.*?)</)]).toEqual([
      200,
      '204 No Content',
    ]);
  });

  it('gives a curl line that a shell reads word for word, with no credential', async () => {
    const components = { securitySchemes: { key: { type: 'apiKey', in: 'query', name: 'key' } } };
    const authentication = { key: () => ({ id: 1 }) };
    const url = '/thing?a[b]=$(id)`id`;&key=KEY&password=hunter2&format=api';
    const { body } = await pageOf(
      {},
      { security: [{ key: [] }] },
      url,
      { authentication },
      { components },
    );
    const words = execFileSync(
      'sh',
      ['-c', `API_KEY=mine; curl() { printf '%s\\n' "$@"; }; ${curlIn(body)}`],
      { encoding: 'utf8' },
    );
    expect(words.trim().split('\n')).toEqual([
      '--globoff',
      'http://localhost:80/thing?a[b]=$(id)`id`;',
      '--url-query',
      'key=mine',
    ]);
    expect(body).not.toContain('hunter2');
  });

  it('quotes an example with apostrophes on a path that takes only writes', async () => {
    const requestBody = {
      content: { 'application/json': { schema: {}, example: { name: "it's", password: 'p' } } },
    };
    const app = await start({
      document: documentOf({ 'POST /things': { requestBody } }),
      mock: true,
    });
    const { statusCode, body } = await app.inject({ url: '/things', headers: BROWSER });
    expect([statusCode, formsIn(body)]).toEqual([405, ['POST /things']]);
    expect(curlIn(body)).toContain(String.raw`--data-raw '{"name":"it'\''s","password":""}'`);
  });

  it.each([
    [{ items: [1, 2], itemsCount: 1500 }, '2 of 1,500 results'],
    [{ items: [1, 2], count: 2, total: 7, total_pages: 40, pageCount: 40 }, '2 of 7 results'],
  ])('pages %j by its Link header', async (data, count) => {
    const headers = { link: '<http://localhost/thing?after=2>; rel="next"' };
    const { body } = await pageOf(respond(data, { headers }));
    expect(body).toContain(count);
    expect(body).toContain('<a href="http://localhost/thing?after=2" rel="next">');
  });

  it('keeps every link of an unknown path on this host', async () => {
    const { statusCode, body } = await pageOf({}, {}, '/thing/%3Cb%3E//example.com');
    expect(statusCode).toBe(404);
    expect(linksIn(body)).toEqual(['#main', '/', '/docs', '/', '/thing']);
    expect(body).not.toContain('<b>');
  });
});

describe('branding', () => {
  it('serves the title, logo, accent and stylesheet itself, under the base path', async () => {
    const folder = scratchFolder();
    const [logo, stylesheet] = [join(folder, 'logo.svg'), join(folder, 'own.css')];
    writeFileSync(logo, '<svg/>');
    writeFileSync(stylesheet, 'h1 {}');
    const browsable = { title: 'Acme <API>', accent: '#0b7285', logo, stylesheet };
    const app = await start({ document: documentOf({}), basePath: '/v1', browsable });
    const { body } = await app.inject({ url: '/v1/', headers: BROWSER });
    expect(part(body, /<title>(.*?)<\/title>/)).toBe('Acme <API>');
    const files = await Promise.all(
      [...body.matchAll(/<link [^>]*href="(.*?)"/g)].map(([, url]) => app.inject(url)),
    );
    expect(files.map((file) => [file.headers['content-type'], file.body])).toEqual([
      ['image/svg+xml', '<svg/>'],
      ['text/css', expect.stringContaining('--accent')],
      [expect.stringContaining('text/css'), expect.stringContaining('#0b7285')],
      ['text/css', 'h1 {}'],
    ]);
  });

  it.each([
    [{ accent: 'red; }' }, /browsable.accent/],
    [{ logo: 'logo.gif' }, /must end in one of .svg/],
    [{ stylesheet: 'https://example.com/a.css' }, /must be the path of a file/],
    [{ titel: 'A' }, /"title"/],
  ])('refuses %j at start-up', async (browsable, message) => {
    await expect(start({ document: documentOf({}), browsable })).rejects.toThrow(message);
  });

  it('leaves nothing behind when it is off', async () => {
    const answer = await pageOf({ a: 1 }, {}, '/thing', { browsable: false });
    expect(answer.json()).toEqual({ a: 1 });
    expect((await pageOf({}, {}, '/_browse/page.css', { browsable: false })).statusCode).toBe(404);
  });
});

describe('users', () => {
  const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
  const write = (operationId: string, name: string, security: object[] = [{ bearer: [] }]) => ({
    operationId,
    security,
    requestBody: { content: json(ref(name)) },
    responses: ok(ref(name)),
  });
  const owner = {
    type: 'string',
    readOnly: true,
    'x-auto': 'user',
    'x-relation': { model: 'User', by: 'username' },
  };
  const components = {
    securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
    schemas: {
      User: {
        'x-model': true,
        type: 'object',
        properties: {
          username: { type: 'string', 'x-unique': true },
          password: { type: 'string', format: 'password', writeOnly: true },
        },
      },
      Note: {
        'x-model': true,
        type: 'object',
        properties: { id: { type: 'integer', readOnly: true }, text: { type: 'string' }, owner },
      },
    },
  };
  const routes = {
    'POST /users': write('users.create', 'User', []),
    'POST /notes': write('notes.create', 'Note'),
    'GET /notes/{id}': { operationId: 'notes.retrieve', responses: ok(ref('Note')) },
    'PUT /notes/{id}': write('notes.update', 'Note'),
  };
  class Notes extends ModelViewSet {
    permissions = [isOwnerOrReadOnly('owner')];
  }

  async function site(options: Partial<Options> = {}) {
    const app = await start({
      document: documentOf(routes, { components }),
      viewsets: { notes: Notes },
      database: 'sqlite::memory:',
      ...options,
    });
    const post = (url: string, fields: Record<string, string>, headers = {}) =>
      app.inject({
        method: 'POST',
        url,
        payload: String(new URLSearchParams(fields)),
        headers: { ...BROWSER, 'content-type': 'application/x-www-form-urlencoded', ...headers },
      });
    async function enrol(username: string) {
      await app.inject({
        method: 'POST',
        url: '/users',
        payload: { username, password: 'hunter2' },
      });
      const { cookies } = await post('/_browse/login', { username, password: 'hunter2' });
      return { ...BROWSER, cookie: `${cookies[0].name}=${cookies[0].value}` };
    }
    return { app, post, enrol };
  }

  it('get the forms that they may use, until they log out', async () => {
    const { app, post, enrol } = await site();
    const [ada, bob] = [await enrol('ada'), await enrol('bob')];
    const created = await app.inject({
      method: 'POST',
      url: '/notes',
      payload: { text: 'Hi' },
      headers: ada,
    });
    expect(created.body).toContain('data-next="/notes/1"');
    const forms = async (url: string, headers: Record<string, string>) =>
      formsIn((await app.inject({ url, headers })).body);
    expect([
      await forms('/notes/1', ada),
      await forms('/notes/1', bob),
      await forms('/notes/1', BROWSER),
    ]).toEqual([['PUT /notes/1'], [], []]);
    expect([await forms('/notes', bob), await forms('/notes', BROWSER)]).toEqual([
      ['POST /notes', 'GET /notes/{id}'],
      ['GET /notes/{id}'],
    ]);
    await post('/_browse/logout', {}, ada);
    expect(await forms('/notes/1', ada)).toEqual([]);
  });

  it.each([
    ['/notes/1?a=b', '/notes/1?a=b'],
    ['//example.com', '/'],
    ['/\\example.com', '/'],
    ['https://example.com', '/'],
  ])('are sent on to %s as %s', async (next, location) => {
    const { post, enrol } = await site();
    await enrol('ada');
    const { headers } = await post(`/_browse/login?next=${encodeURIComponent(next)}`, {
      username: 'ada',
      password: 'hunter2',
    });
    expect(headers.location).toBe(location);
  });

  it('get the form back after a wrong password, and no session from another site', async () => {
    const { post, enrol } = await site();
    await enrol('ada');
    const wrong = await post('/_browse/login', { username: 'ada', password: 'mistyped' });
    expect([wrong.statusCode, wrong.headers['content-type'], wrong.cookies]).toEqual([
      400,
      'text/html; charset=utf-8',
      [],
    ]);
    expect(wrong.body).toContain('value="ada"');
    expect(wrong.body).not.toContain('mistyped');
    const foreign = await post(
      '/_browse/login',
      { username: 'ada', password: 'hunter2' },
      { 'sec-fetch-site': 'cross-site' },
    );
    expect([foreign.statusCode, foreign.cookies]).toEqual([403, []]);
  });

  it('have no log-in where there is no user model', async () => {
    expect((await pageOf({})).body).not.toContain('Log in');
    expect((await pageOf({}, {}, '/_browse/login')).statusCode).toBe(404);
  });

  it('still get the answer when the check for a form throws', async () => {
    const permissions = [{ hasPermission: () => Promise.reject(new Error('broken')) }];
    const { app, enrol } = await site({
      viewsets: { notes: Object.assign(new Notes(), { policies: { update: { permissions } } }) },
    });
    const headers = await enrol('ada');
    await app.inject({ method: 'POST', url: '/notes', payload: { text: 'Hi' }, headers });
    const { statusCode, body } = await app.inject({ url: '/notes/1', headers });
    expect([statusCode, formsIn(body)]).toEqual([200, []]);
    expect(app.lines).toContainEqual(
      expect.objectContaining({ err: expect.objectContaining({ message: 'broken' }) }),
    );
  });
});
