// Law 1: in a random application, nothing that Ann sends shows Bob's text or changes Bob's rows.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachDatabase } from '../../support/databases.js';
import { clientOf } from '../support.js';
import { optionsOf, sampleSketches } from './random-app.js';
import { readsOf, writesOf } from './random-requests.js';
import { SECRETS, seed } from './random-rows.js';

const SEED = Number(process.env.SEED ?? 1);

eachDatabase((newDatabaseUrl, dialect) => {
  const numRuns = dialect === 'sqlite' ? 24 : 2;
  test.each(sampleSketches(numRuns, SEED))('application %#', async (sketch) => {
    const database = dialect === 'sqlite' ? 'sqlite::memory:' : await newDatabaseUrl();
    const api = await clientOf({ ...optionsOf(sketch), database });
    const rows = await seed(api.app, sketch);
    const ann = api.as('ann');
    const before = await rows.guarded();

    const send = async (line: string, body?: unknown) => {
      const { status, headers, body: answer } = await ann.send(line, body);
      const cursor = /cursor=([\w-]+)/.exec(String(headers.link))?.[1] ?? '';
      const seen = JSON.stringify([
        status,
        answer,
        headers.etag,
        Buffer.from(cursor, 'base64url').toString(),
      ]);
      const about = `${line} ${JSON.stringify(body)} in ${JSON.stringify(sketch)}`;
      expect(seen, about).not.toMatch(/SECRET-|HIDDEN-/);
      if (!line.startsWith('GET')) expect(await rows.guarded(), about).toBe(before);
      return { status, seen: JSON.stringify([status, answer, headers.etag]) };
    };

    // An answer that does not depend on Bob's text can tell nothing of it.
    const reads = readsOf(sketch);
    const answers = new Map<string, string>();
    for (const line of reads) answers.set(line, (await send(line)).seen);
    await rows.hide(SECRETS[1]);
    for (const line of reads) {
      expect((await send(line)).seen, `${line} in ${JSON.stringify(sketch)}`).toBe(
        answers.get(line),
      );
    }
    await rows.restore();

    const sequences = writesOf(sketch);
    for (const sequence of sequences) {
      let wrote = false;
      for (const [line, body] of sequence) wrote = (await send(line, body)).status < 300 || wrote;
      if (wrote) await rows.restore();
    }
    // Then many of them in a row, each from where the last one left off.
    const walk = fc.sample(fc.constantFrom(...sequences), { seed: sketch.order, numRuns: 40 });
    for (const [line, body] of walk.flat()) await send(line, body);

    // Refusing everything would pass all of the above.
    await rows.restore();
    const hers = await ann.ok('PATCH /m0/4', { text: 'changed' });
    expect(await ann.ok('GET /m0')).toMatchObject([{ id: 1, text: 'mine' }, hers]);
  });
});
