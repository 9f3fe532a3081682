import { join } from 'node:path';
import { expect, it } from 'vitest';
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

    const { id } = await execute({ code: 'print(1)' }, '201');
    const { errors } = await execute({ title: '7', language: 'cobol' }, '400');
    expect(errors.map(({ pointer }) => pointer).sort()).toEqual(['/code', '/language', '/title']);

    expect(await server.stop()).toBe(0);
    const { origin } = await startServer({ env });
    await page.goto(`${origin}/snippets/${id}/highlight`);
    expect(await page.locator('code').innerText()).toBe('print(1)');
    const colourOf = (selector: string) =>
      page.locator(selector).evaluate((node) => getComputedStyle(node).color);
    expect(await colourOf('.hljs-number')).not.toBe(await colourOf('code'));
  });
});
