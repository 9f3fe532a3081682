import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { replaceFile } from '../../src/cli/shared/write-output.js';

test('a source that fails before its first piece leaves no partial file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'specset-output-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'old.json');
  writeFileSync(file, 'mine');
  const failing = {
    [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('No rows.')) }),
  };
  for (let round = 0; round < 50; round++) {
    await expect(replaceFile(`${file}${round || ''}`, failing)).rejects.toThrow('No rows.');
  }
  await sleep(50);
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['old.json'], 'mine']);
});
