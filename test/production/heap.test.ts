import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

/** The answers of new servers with a 256 MB heap, by the names of the bodies in `bench/body-shapes.js`. */
async function answersTo(names: string[], atOnce = 1): Promise<string[]> {
  const only = `^(${names.join('|')})$`;
  const run = promisify(execFile)(process.execPath, ['bench/bodies.js', only, String(atOnce)]);
  const { stdout } = await run.catch((error: { stdout: string }) => error);
  return names.map((name) => new RegExp(`^${name} +\\{"answer":"(.*?)"`, 'm').exec(stdout)![1]);
}

const TIMEOUT = 300_000;

it('takes the largest real bodies', { timeout: TIMEOUT }, async () => {
  const names = [
    'GeoJSON, numbers',
    'JSON, 10,000 rows of 100 columns stored',
    'YAML, records',
    'XML, records',
  ];
  expect(await answersTo(names)).toEqual(names.map(() => '204'));
});

it('outlives the bodies that cost most for their size', { timeout: TIMEOUT }, async () => {
  const expected = {
    'JSON, small indexes, within': '204',
    'JSON, unevaluatedItems': '204',
    'JSON, rows with 100 defaults': '400',
    'YAML, empty maps': '413',
    'YAML, pairs with indexes': '413',
    'XML, empty elements': '413',
    'XML, long attributes': '204',
    'XML, carriage returns': '204',
    'CSV, an index as header': '204',
    'CSV, one long row': '400',
    'xlsx, one long text': '413',
    'form, escapes': '204',
  };
  expect(await answersTo(Object.keys(expected))).toEqual(Object.values(expected));
});

it('parses large bodies in turn', { timeout: TIMEOUT }, async () => {
  expect(await answersTo(['JSON, empty objects, within'], 6)).toEqual(['204']);
});
