import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadProject } from '../../src/app/project.js';
import { checkTypes } from '../../src/cli/typegen/write.js';
import { createTestClient } from '../../src/testing/index.js';
import { errorsOf, programOf } from '../support/compiler.js';
import { describeWithPostgres } from '../support/postgres.js';
import { postJson, ROOT, scratchFolder, startServer } from '../support/servers.js';

const folder = join(ROOT, 'examples/conduit');
const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);

const accountOf = (username: string) => ({
  username,
  email: `${username}@example.com`,
  password: 'long enough',
});
const profileOf = (username: string, following = false) => ({
  username,
  bio: '',
  image: '',
  following,
});
const draft = (title: string, tagList?: string[]) => ({
  article: { title, description: 'In short.', body: 'At length.', tagList },
});

function conduitTests(postgres: () => Promise<string | undefined>) {
  async function conduit() {
    const api = await createTestClient({ folder, postgres: await postgres() });
    onTestFinished(() => api.close());
    const holding = (token?: string) => {
      const client = token ? api.with({ authorization: `Token ${token}` }) : api;
      const send = (line: string, body?: unknown) => {
        const [method, path] = line.split(' ');
        return client.request(method, `/api${path}`, { body });
      };
      const ok = async (line: string, body?: unknown, status = 200) => {
        const response = await send(line, body);
        expect(response.status, `${line}: ${response.text}`).toBe(status);
        return response.body;
      };
      const publish = async (title: string, tags?: string[]) =>
        (await ok('POST /articles', draft(title, tags), 201)).article;
      return { send, ok, publish, token };
    };
    const guest = holding();
    const signUp = async (name: string) =>
      holding((await guest.ok('POST /users', { user: accountOf(name) }, 201)).user.token);
    return { guest, holding, signUp, ann: await signUp('ann'), bob: await signUp('bob') };
  }

  it('keeps accounts, with a working token in every answer', async () => {
    const { guest, holding, ann } = await conduit();
    const { password, ...names } = accountOf('ann');
    const user = { ...names, bio: '', image: '', token: ann.token };
    expect(await ann.ok('GET /user')).toEqual({ user });

    const again = await guest.ok('POST /users/login', { user: { email: names.email, password } });
    expect(again).toEqual({ user: { ...user, token: expect.any(String) } });
    const elsewhere = holding(again.user.token);
    await elsewhere.ok('PUT /user', { user: { email: names.email, bio: 'Hello', image: 'a.png' } });
    expect(await ann.ok('PUT /user', { user: { username: 'anna', image: null } })).toEqual({
      user: { ...user, username: 'anna', bio: 'Hello' },
    });

    const changed = await ann.ok('PUT /user', { user: { password: 'another one' } });
    expect(changed.user.token).toBe(ann.token);
    await ann.ok('GET /user');
    await elsewhere.ok('GET /user', undefined, 401);
    await guest.ok('POST /users/login', { user: { email: names.email, password } }, 401);
    await guest.ok('POST /users/login', { user: { email: names.email, password: 'another one' } });
  });

  it('publishes, edits and deletes articles', async () => {
    const { guest, ann, bob } = await conduit();
    const article = await ann.publish('Été, again!', ['sun', 'heat', 'sun']);
    expect(article).toEqual({
      ...draft('Été, again!', ['heat', 'sun']).article,
      slug: expect.stringMatching(/^été-again-\w{8}$/),
      createdAt: TIME,
      updatedAt: TIME,
      favorited: false,
      favoritesCount: 0,
      author: profileOf('ann'),
    });
    const path = `/articles/${encodeURIComponent(article.slug)}`;
    expect(await guest.ok(`GET ${path}`)).toEqual({ article });

    const twins = await Promise.all([ann, bob].map((user) => user.publish('Feed', ['new'])));
    expect(twins[0].slug).not.toBe(twins[1].slug);
    expect(await guest.ok('GET /tags')).toEqual({ tags: ['heat', 'new', 'sun'] });

    const edit = async (changes: object) =>
      (await ann.ok(`PUT ${path}`, { article: changes })).article;
    const edited = await edit({ body: 'Shorter.', title: article.title, slug: 'mine' });
    expect(edited).toEqual({ ...article, body: 'Shorter.', updatedAt: TIME });
    expect(edited.updatedAt > article.updatedAt).toBe(true);
    expect((await edit({ tagList: [] })).tagList).toEqual([]);
    const { slug } = await edit({ title: 'Autumn', tagList: ['rain'] });
    expect(slug).toMatch(/^autumn-/);

    await bob.ok(`POST /articles/${slug}/favorite`);
    await bob.ok(`POST /articles/${slug}/comments`, { comment: { body: 'Good.' } });
    await ann.ok(`DELETE /articles/${slug}`, undefined, 204);
    await guest.ok(`GET /articles/${slug}`, undefined, 404);
    expect(await guest.ok('GET /tags')).toEqual({ tags: ['new'] });
  });

  it('lists, filters and pages articles, and feeds followers', async () => {
    const { guest, ann, bob } = await conduit();
    const { body, ...first } = await ann.publish('A', ['x', 'y']);
    await bob.publish('B', ['y']);
    await ann.publish('C');
    for (const user of [ann, bob, bob]) await user.ok(`POST /articles/${first.slug}/favorite`);
    expect(await ann.ok(`DELETE /articles/${first.slug}/favorite`)).toEqual({
      article: { ...first, body, favoritesCount: 1 },
    });
    expect(await bob.ok('POST /profiles/ann/follow', { ignored: true })).toEqual({
      profile: profileOf('ann', true),
    });

    const lists = {
      '': 'C B A of 3',
      '?limit=1&offset=1': 'B of 3',
      '?offset=9': 'of 3',
      '?tag=y': 'B A of 2',
      '?tag=y&author=ann': 'A of 1',
      '?author=nobody': 'of 0',
      '?favorited=bob': 'A of 1',
      '?favorited=ann': 'of 0',
      '/feed': 'C A of 2',
      '/feed?limit=1&offset=1': 'A of 2',
    };
    for (const [ending, wanted] of Object.entries(lists)) {
      const { articles, articlesCount } = await bob.ok(`GET /articles${ending}`);
      expect([...articles.map(({ title }) => title), 'of', articlesCount].join(' '), ending).toBe(
        wanted,
      );
    }
    const listed = { ...first, favoritesCount: 1 };
    expect((await guest.ok('GET /articles?tag=x')).articles).toEqual([listed]);
    expect((await bob.ok('GET /articles?tag=x')).articles).toEqual([
      { ...listed, favorited: true, author: profileOf('ann', true) },
    ]);

    expect(await guest.ok('GET /profiles/ann')).toEqual({ profile: profileOf('ann') });
    expect(await ann.ok('GET /profiles/bob')).toEqual({ profile: profileOf('bob') });
    expect(await bob.ok('DELETE /profiles/ann/follow')).toEqual({ profile: profileOf('ann') });
    expect(await bob.ok('GET /articles/feed')).toEqual({ articles: [], articlesCount: 0 });
  });

  it('keeps comments with their article and their author', async () => {
    const { guest, ann, bob } = await conduit();
    const [here, there] = [await ann.publish('A'), await ann.publish('B')].map(
      ({ slug }) => `/articles/${slug}/comments`,
    );
    const { comment } = await bob.ok(`POST ${here}`, { comment: { body: 'First' } });
    expect(comment).toEqual({
      id: 1,
      body: 'First',
      createdAt: TIME,
      updatedAt: TIME,
      author: profileOf('bob'),
    });
    const reply = (await ann.ok(`POST ${here}`, { comment: { body: 'Thanks' } })).comment;
    expect(await guest.ok(`GET ${here}`)).toEqual({ comments: [comment, reply] });
    expect(await guest.ok(`GET ${there}`)).toEqual({ comments: [] });

    await bob.ok(`DELETE ${there}/1`, undefined, 404);
    await ann.ok(`DELETE ${here}/1`, undefined, 403);
    await bob.ok(`DELETE ${here}/1`, undefined, 204);
    expect(await guest.ok(`GET ${here}`)).toEqual({ comments: [reply] });
  });

  it('refuses in its own format, and changes nothing', async () => {
    const { guest, holding, ann, bob } = await conduit();
    const article = await ann.publish('A');
    const path = `/articles/${article.slug}`;
    await ann.ok(`POST ${path}/comments`, { comment: { body: 'Mine' } });
    const user = (changes: object) => ({ user: { ...accountOf('cy'), ...changes } });
    const cases = [
      [guest, 'POST /users', user({ username: '' }), "422 username can't be blank"],
      [guest, 'POST /users', user({ email: '' }), "422 email can't be blank"],
      [guest, 'POST /users', user({ email: 'cy' }), '422 email is invalid'],
      [guest, 'POST /users', user({ password: undefined }), "422 password can't be blank"],
      [guest, 'POST /users', user({ username: 'ann' }), '422 username has already been taken'],
      [guest, 'POST /users', {}, "422 user can't be blank"],
      [guest, 'POST /users/login', user({}), '401 credentials invalid'],
      [guest, 'POST /users/login', user({ password: '' }), "422 password can't be blank"],
      [guest, 'GET /user', undefined, '401 token is missing'],
      [guest, 'GET /articles/feed', undefined, '401 token is missing'],
      [guest, 'DELETE /articles/none', undefined, '401 token is missing'],
      [holding('wrong'), 'GET /articles', undefined, '401 token is invalid'],
      [guest, 'GET /articles?limit=0', undefined, '422 limit must be 1 or more'],
      [guest, 'GET /profiles/none', undefined, '404 profile not found'],
      [
        bob,
        'PUT /user',
        { user: { email: 'ann@example.com' } },
        '422 email has already been taken',
      ],
      [bob, 'PUT /user', { user: { username: null } }, "422 username can't be blank"],
      [
        bob,
        'PUT /user',
        { user: { password: 'short' } },
        '422 password must have at least 8 characters',
      ],
      [bob, 'POST /profiles/none/follow', undefined, '404 profile not found'],
      [bob, 'POST /articles', draft('', ['lost']), "422 title can't be blank"],
      [
        bob,
        'POST /articles',
        { article: { title: 'B', body: 'C' } },
        "422 description can't be blank",
      ],
      [bob, `PUT ${path}`, draft('B'), '403 article forbidden'],
      [bob, `DELETE ${path}`, undefined, '403 article forbidden'],
      [ann, `PUT ${path}`, { article: { tagList: null } }, "422 tagList can't be blank"],
      [bob, 'PUT /articles/none', draft('B'), '404 article not found'],
      [bob, 'POST /articles/none/favorite', undefined, '404 article not found'],
      [bob, 'GET /articles/none/comments', undefined, '404 article not found'],
      [bob, 'DELETE /articles/none/comments/1', undefined, '404 article not found'],
      [bob, `DELETE ${path}/comments/9`, undefined, '404 comment not found'],
      [bob, `DELETE ${path}/comments/1`, undefined, '403 comment forbidden'],
    ] as const;
    for (const [caller, line, sent, wanted] of cases) {
      const [, code, subject, message] = /(\d+) (\w+) (.+)/.exec(wanted)!;
      const { status, body } = await caller.send(line, sent);
      expect
        .soft([status, body], `${line}: ${wanted}`)
        .toEqual([
          Number(code),
          { errors: { body: [`${subject} ${message}`], [subject]: [message] } },
        ]);
    }
    expect(await bob.ok(`POST ${path}/comments`, { comment: { body: '' } }, 422)).toEqual({
      errors: { body: ["can't be blank"] },
    });
    expect(await guest.ok(`GET ${path}`)).toEqual({ article });
  });

  it('needs no more queries for a longer list', async () => {
    const { ann, bob, signUp } = await conduit();
    const { slug } = await ann.publish('A', ['a']);
    const grow = async (name: string) => {
      const author = await signUp(name);
      await bob.ok(`POST /profiles/${name}/follow`);
      await bob.ok(`POST /articles/${(await author.publish(name, [name])).slug}/favorite`);
      await author.ok(`POST /articles/${slug}/comments`, { comment: { body: name } });
    };
    const counts = async () => {
      const found: number[] = [];
      for (const path of ['/articles', '/articles/feed', `/articles/${slug}/comments`, '/tags']) {
        found.push((await bob.send(`GET ${path}`)).queries.length);
      }
      return found;
    };
    await grow('cy');
    const before = await counts();
    for (const name of ['di', 'ed', 'flo']) await grow(name);
    expect(await counts()).toEqual(before);
    expect(Math.min(...before)).toBeGreaterThan(0);
  });
}

describe('on SQLite', () => conduitTests(async () => undefined));
describeWithPostgres('on PostgreSQL', (postgres) =>
  conduitTests(() => postgres().newDatabaseUrl()),
);

it('has current types, and handlers that compile with them', async () => {
  await checkTypes(folder, await loadProject(folder));
  expect(errorsOf(programOf(ts.sys.readDirectory(folder, ['.ts'])), folder)).toEqual([]);
}, 180_000);

it('is served by the command, in the database that it is given', async () => {
  const env = { DATABASE_URL: `sqlite:${join(scratchFolder(), 'conduit.sqlite')}` };
  const first = await startServer({ cwd: folder, env });
  const { user } = await (
    await postJson(`${first.origin}/api/users`, { user: accountOf('ann') })
  ).json();
  await first.stop();

  const { origin } = await startServer({ cwd: folder, env });
  const response = await postJson(`${origin}/api/articles`, draft('A'), {
    authorization: `Token ${user.token}`,
  });
  expect([response.status, (await response.json()).article.author]).toEqual([
    201,
    profileOf('ann'),
  ]);
});
