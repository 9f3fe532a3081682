import { createHash } from 'node:crypto';
import Fastify from 'fastify';
import { expect, it, onTestFinished } from 'vitest';
import { tokenAuth, type Options } from '../../src/index.js';
import { strings, USER } from '../policies/support.js';
import { documentOf, ok, start } from '../support/apps.js';
import { describeInChromium } from '../support/chromium.js';

const FORM = 'application/x-www-form-urlencoded';
const LOOPBACK = { host: '127.0.0.1', port: 0 };

/** An authorization server for a public client, which it knows only by PKCE. */
async function authorizationServer() {
  const asked: Record<string, string>[] = [];
  const server = Fastify({ forceCloseConnections: true });
  server.addContentTypeParser(FORM, { parseAs: 'string' }, (_request, text, done) =>
    done(null, Object.fromEntries(new URLSearchParams(String(text)))),
  );
  server.addHook('onRequest', async (_request, reply) => {
    reply.headers({ 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' });
  });
  server.options('/token', () => '');
  server.get<{ Querystring: Record<string, string> }>('/authorize', ({ query }, reply) => {
    asked.push({ ...query });
    return reply.redirect(`${query.redirect_uri}?code=c&state=${encodeURIComponent(query.state)}`);
  });
  server.post<{ Body: Record<string, string> }>('/token', ({ body }, reply) => {
    const challenge = createHash('sha256').update(String(body.code_verifier)).digest('base64url');
    return challenge === asked[0].code_challenge && body.client_id === 'docs'
      ? { access_token: 'by-pkce', token_type: 'Bearer' }
      : reply.code(400).send({ error: 'invalid_grant' });
  });
  onTestFinished(() => server.close());
  return { origin: await server.listen(LOOPBACK), asked };
}

describeInChromium('Swagger UI with OAuth', (openPage) => {
  async function openDialog(flows: object, options: Partial<Options>, routes = {}, schemas = {}) {
    const app = await start({
      document: documentOf(
        { 'GET /me': { operationId: 'me', security: [{ OAuth: [] }] }, ...routes },
        { components: { schemas, securitySchemes: { OAuth: { type: 'oauth2', flows } } } },
      ),
      database: 'sqlite::memory:',
      operations: { me: () => ({}) },
      fastify: { forceCloseConnections: true },
      ...options,
    });
    const page = await openPage();
    await page.goto(`${await app.listen(LOOPBACK)}/docs`);
    await page.getByRole('button', { name: 'Authorize' }).first().click();
    const dialog = page.locator('.auth-container');
    async function tryItOut(): Promise<number> {
      await dialog.getByRole('heading', { name: 'Authorized' }).waitFor();
      await dialog.getByRole('button', { name: 'Close' }).click();
      await page.locator('.opblock-get .opblock-summary-control').click();
      await page.getByRole('button', { name: 'Try it out' }).click();
      const answered = page.waitForResponse(/\/me$/);
      await page.getByRole('button', { name: 'Execute' }).click();
      return (await answered).status();
    }
    return { app, dialog, tryItOut };
  }

  it('gets a token by PKCE, under the client id of the options', async () => {
    const { origin, asked } = await authorizationServer();
    const urls = { authorizationUrl: `${origin}/authorize`, tokenUrl: `${origin}/token` };
    const { dialog, tryItOut } = await openDialog(
      { authorizationCode: { ...urls, scopes: { read: 'Read' } } },
      {
        docs: { oauth: { clientId: 'docs', parameters: { audience: 'notes' } } },
        authentication: { OAuth: ({ token }) => token === 'by-pkce' },
      },
    );
    await dialog.locator('button.authorize').click();
    expect(await tryItOut()).toBe(200);
    expect(asked).toMatchObject([
      { client_id: 'docs', code_challenge_method: 'S256', audience: 'notes' },
    ]);
  });

  it("signs in at the API's own tokenUrl, and shows why a password is refused", async () => {
    const token = {
      operationId: 'auth.token',
      requestBody: { content: { [FORM]: { schema: strings('username', 'password') } } },
      responses: ok(strings('access_token', 'token_type')),
    };
    const { app, dialog, tryItOut } = await openDialog(
      { password: { tokenUrl: '/token', scopes: {} } },
      { authentication: { OAuth: tokenAuth() } },
      { 'POST /token': token },
      { User: USER },
    );
    await app.specset.db.query('User').create({ username: 'ann', password: 'right' });
    await dialog.locator('#oauth_username').fill('ann');
    await dialog.locator('#oauth_password').fill('wrong');
    await dialog.locator('button.authorize').click();
    expect(await dialog.locator('.errors').innerText()).toContain('password is wrong');
    await dialog.locator('#oauth_password').fill('right');
    await dialog.locator('button.authorize').click();
    expect(await tryItOut()).toBe(200);
  });
});
