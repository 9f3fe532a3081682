import { Readable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ReadAhead } from '../../src/util/read-ahead.js';

const chunks = Array.from({ length: 100 }, (_, index) => Buffer.alloc(50_000, index));

function reading(isUrgent: boolean, failure?: Error) {
  const state = { taken: 0, ended: 0 };
  async function* source() {
    for (const chunk of chunks) yield (state.taken++, chunk);
    if (failure) throw failure;
  }
  const stream = new ReadAhead(Readable.from(source(), { objectMode: false }), {
    isUrgent: () => isUrgent,
    onProgress: () => undefined,
    onSourceEnd: () => state.ended++,
  });
  stream.read(0);
  return { state, stream };
}

const isWhole = async (stream) =>
  Buffer.concat(await stream.toArray()).equals(Buffer.concat(chunks));

test('an urgent source is read to its end before anyone reads', async () => {
  const { state, stream } = reading(true);
  await vi.waitFor(() => expect(state.ended).toBe(1), 30_000);
  expect([await isWhole(stream), state.ended]).toEqual([true, 1]);
});

test.each([
  ['is not urgent', false],
  ['has no temporary folder', true],
])('a source that %s waits for its reader', async (_why, isUrgent) => {
  vi.stubEnv('TMPDIR', '/nowhere');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { state, stream } = reading(isUrgent);
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(state.taken).toBeLessThan(20);
  expect(await isWhole(stream)).toBe(true);
});

test("the source's failure is the stream's", async () => {
  await expect(reading(true, new Error('Broken.')).stream.toArray()).rejects.toThrow('Broken.');
});
