import { join } from 'node:path';
import { expect, it } from 'vitest';
import { crud, id, listOf, model, ref, serve, text } from '../models/support.js';
import { describeInChromium } from '../support/chromium.js';
import { scratchFolder, signUp, startServer } from '../support/servers.js';

describeInChromium('Swagger UI', (openPage) => {
  it('authorizes, creates a snippet, names the faults of another, and the snippet outlives the server', async () => {
    const env = { DATABASE_URL: `sqlite:${join(scratchFolder(), 'pastebin.sqlite')}` };
    const server = await startServer({ env });
    const { token } = await signUp(server.origin);
    const page = await openPage();
    await page.goto(`${server.origin}/docs`);

    await page.getByRole('button', { name: 'Authorize' }).first().click();
    const dialog = page.locator('.auth-container', { hasText: 'Bearer' }).first();
    await dialog.locator('input').fill(token);
    await dialog.locator('button.authorize').click();
    await dialog.getByRole('button', { name: 'Close' }).click();

    const operation = page.locator('.opblock-post', { hasText: 'Paste a snippet' });
    await operation.getByText('Paste a snippet').click();
    await operation.getByRole('button', { name: 'Try it out' }).click();
    const execute = async (body: object, status: string) => {
      await operation.locator('textarea').fill(JSON.stringify(body));
      await operation.getByRole('button', { name: 'Execute' }).click();
      const answer = operation.locator('.live-responses-table .response', {
        has: page.locator('.response-col_status', { hasText: status }),
      });
      return JSON.parse(await answer.locator('pre').first().innerText());
    };

    const snippet = await execute({ code: 'print(1)' }, '201');
    const { errors } = await execute({ title: '7', language: 'cobol' }, '400');
    expect(errors.map(({ pointer }) => pointer).sort()).toEqual(['/code', '/language', '/title']);

    expect(await server.stop()).toBe(0);
    const { origin } = await startServer({ env });
    await page.goto(`${origin}/snippets/${snippet.id}/highlight`);
    expect(await page.locator('code').innerText()).toBe('print(1)');
    const colourOf = (selector: string) =>
      page.locator(selector).evaluate((node) => getComputedStyle(node).color);
    expect(await colourOf('.hljs-number')).not.toBe(await colourOf('code'));
  });

  it('leaves the files that the user does not touch, and clears one on request', async () => {
    const binary = { ...text, format: 'binary' };
    const scan = { type: ['string', 'null'], format: 'binary' };
    const Flat = model({ id, title: text, plan: binary, scan, photos: listOf(binary) });
    const routes = crud('Flat', 'flats');
    const content = { 'multipart/form-data': { schema: ref('Flat') } };
    routes['PATCH /flats/{id}']!.more = { requestBody: { content } };
    const api = await serve('sqlite::memory:', { Flat }, routes);
    const file = new File(['a'], 'a.txt');
    await api.app.specset.db.query('Flat').create({ plan: file, scan: file, photos: [file] });
    const before = await api.ok('GET /flats/1');
    const page = await openPage();
    await page.goto(`${await api.app.listen({ port: 0, host: '127.0.0.1' })}/docs`);

    const operation = page.locator('.opblock-patch');
    const field = (name: string) => operation.locator(`[data-property-name=${name}]`);
    await operation.locator('.opblock-summary-control').click();
    await operation.getByRole('button', { name: 'Try it out' }).click();
    await operation.getByPlaceholder('id').fill('1');
    const execute = async () => {
      const answered = page.waitForResponse((each) => each.request().method() === 'PATCH');
      await operation.getByRole('button', { name: 'Execute' }).click();
      await answered;
      return api.ok('GET /flats/1');
    };
    expect(await execute()).toEqual({ ...before, title: 'string' });

    await field('plan').getByRole('checkbox').check();
    await field('photos').getByRole('button', { name: 'Add' }).click();
    await field('photos')
      .locator('[type=file]')
      .setInputFiles({ name: 'b.txt', mimeType: 'text/plain', buffer: Buffer.from('b') });
    const { plan, scan: kept, photos } = await execute();
    expect([plan, kept, await api.ok(`GET ${photos[0]}`)]).toEqual([undefined, before.scan, 'b']);
  });
});
