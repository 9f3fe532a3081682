import assert from 'node:assert/strict';
import { join } from 'node:path';
import { alternate } from '../harness/compare.js';
import { contender, startServer } from '../harness/servers.js';
import { outsideFile } from '../harness/skip.js';
import { median, ratioOf, table, whole } from '../harness/tables.js';

const CLI = join(import.meta.dirname, '../../dist/cli/main.js');

/** For each document, a request that every contender can mock. */
const FIRST_REQUESTS = { 'stripe.yaml': '/v1/country_specs/US', 'prefect.json': '/version' };

async function firstAnswer({ name, command }, url, folder) {
  const began = performance.now();
  const server = await startServer(command, folder);
  try {
    const { status, body } = await server.send({ url });
    const time = performance.now() - began;
    assert.equal(status, 200, `${name} answers ${status}: ${body}`);
    return { time, cpu: server.cpuMicroseconds() / 1000, peak: server.memory().peak };
  } finally {
    await server.stop();
  }
}

async function compareOn(file, url, settings) {
  const document = outsideFile(settings, `documents/${file}`);
  const contenders = Object.entries({
    'openapi-backend, quick': contender('mock/openapi-backend.js', { document }),
    'specset, `createApp`': contender('mock/specset.js', { document }),
    '`specset serve --mock`': [CLI, 'serve', document, '--mock', '--port', '0'],
  }).map(([name, command]) => ({ name, command }));
  const results = await alternate(contenders, settings.rounds, (each) =>
    firstAnswer(each, url, settings.scratch),
  );
  const [times, cpus, peaks] = ['time', 'cpu', 'peak'].map((figure) =>
    results.map((rounds) => rounds.map((each) => each[figure])),
  );
  const rows = contenders.map(({ name }, index) => ({
    Server: name,
    'First answer, ms': whole(median(times[index])),
    Ratio: ratioOf(times[index], times[0]),
    'CPU ms': whole(median(cpus[index])),
    'Peak MB': whole(median(peaks[index])),
  }));
  return table(`Start-up, mocking ${file}`, rows);
}

export async function startUp(settings) {
  const tables = [];
  for (const [file, url] of Object.entries(FIRST_REQUESTS)) {
    tables.push(await compareOn(file, url, settings));
  }
  return tables.join('\n\n');
}
