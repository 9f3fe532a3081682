import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { documentOf, json } from '../support/apps.js';
import { CLI, postJson, scratchFolder, startServer } from '../support/servers.js';
import { times } from './support.js';

const requestBody = { content: { ...json(), 'application/yaml': {} } };
const events = { 200: { description: 'OK', content: { 'text/event-stream': {} } } };
const document = documentOf({
  'POST /chat': { operationId: 'chat', requestBody, responses: events },
  'POST /take': { operationId: 'take', requestBody },
  'POST /hold': { operationId: 'hold', requestBody },
  'GET /held': 'held',
  'POST /free': 'free',
});

/** A process with a small heap. `hold` answers once `free` has been called. */
async function serve() {
  const cwd = scratchFolder();
  const config = `
    let free, held = 0;
    const freed = new Promise((resolve) => (free = resolve));
    export default {
      document: ${JSON.stringify(document)},
      operations: {
        async *chat() { yield 'open'; await freed; },
        take: () => ({}),
        hold: async () => (held++, await freed, {}),
        held: () => ({ held }),
        free: () => (free(), {}),
      },
    };`;
  writeFileSync(join(cwd, 'specset.config.mjs'), config);
  const { origin } = await startServer({
    cwd,
    command: ['--max-old-space-size=128', CLI, 'serve'],
  });
  const held = async () => (await (await fetch(`${origin}/held`)).json()).held as number;
  return { origin, held, free: () => fetch(`${origin}/free`, { method: 'POST' }) };
}

it('takes a large body beside the bodies of event streams', async () => {
  const { origin, free } = await serve();
  const streams: Response[] = [];
  for (let count = 0; count < 6; count++) {
    streams.push(await postJson(`${origin}/chat`, 'x'.repeat(3e6)));
  }
  expect((await postJson(`${origin}/take`, 'x'.repeat(4e6))).status).toBe(200);
  await free();
  for (const stream of streams) expect(await stream.text()).toContain('open');
});

it('makes small bodies take turns when they are many, and lets a tiny one of YAML pass', async () => {
  const { origin, held, free } = await serve();
  const answers = times(600, () => postJson(`${origin}/hold`, Array(5400).fill({})));
  await expect.poll(held, { timeout: 20_000 }).toBeGreaterThan(150);
  const yaml = { method: 'POST', headers: { 'content-type': 'application/yaml' }, body: 'a: 1' };
  expect((await fetch(`${origin}/take`, yaml)).status).toBe(200);
  await expect.poll(async () => (await held()) === (await held()), { timeout: 20_000 }).toBe(true);
  expect(await held()).toBeLessThan(400);
  await free();
  expect(new Set((await Promise.all(answers)).map(({ status }) => status))).toEqual(new Set([200]));
});
