import assert from 'node:assert/strict';
import { load } from './load.js';
import { withServers } from './servers.js';
import { median, ratioOf, table, whole } from './tables.js';

const WARM_UP_SECONDS = 3;

/** Measures each entry once a round, starting with another each time. Gives a list for each. */
export async function alternate(entries, rounds, measure) {
  const results = entries.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const index = (round + turn) % entries.length;
      results[index].push(await measure(entries[index]));
    }
  }
  return results;
}

async function checkAnswers(entries, { refused = [], comparable = (body) => body }) {
  let expected;
  for (const { name, server, request } of entries) {
    const { status, body } = await server.send(request);
    assert.ok(status < 300, `${name} answers ${status}: ${body}`);
    const answer = { status, body: comparable(JSON.parse(body.replaceAll(server.origin, ''))) };
    assert.deepEqual(answer, (expected ??= answer), `${name} gives another answer.`);
    for (const [refusal, change] of refused) {
      const wrong = await server.send({ ...request, ...change });
      assert.equal(wrong.status, refusal, `${name} must refuse ${JSON.stringify(change)}.`);
    }
  }
}

/**
 * Checks that the contenders agree, loads them in turn, and gives the table. The first is the
 * baseline. `refused` lists changes to the request, each with the status that it must get, and
 * `comparable` takes out of an answer what may differ.
 */
export function compare({ title, contenders, request, ...checks }, { rounds, seconds }) {
  const commands = contenders.map(({ command }) => command);
  return withServers(commands, async (servers) => {
    const entries = contenders.map((each, index) => ({ request, ...each, server: servers[index] }));
    await checkAnswers(entries, checks);
    for (const { server, request } of entries) await load(server, [request], WARM_UP_SECONDS);
    const results = await alternate(entries, rounds, ({ server, request }) =>
      load(server, [request], seconds),
    );
    const rates = results.map((each) => each.map(({ rate }) => rate));
    const rows = entries.map(({ name, server }, index) => {
      const middle = (figure) => median(results[index].map((each) => each[figure]));
      return {
        Server: name,
        'Requests/s': whole(middle('rate')),
        Ratio: ratioOf(rates[index], rates[0]),
        'CPU µs': middle('cpu').toFixed(1),
        'p50 ms': middle('p50').toFixed(2),
        'p99 ms': middle('p99').toFixed(2),
        'Peak MB': whole(server.memory().peak),
      };
    });
    return table(title, rows);
  });
}
