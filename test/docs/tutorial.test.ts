// Follows docs/tutorial.md: saves its files, runs its commands, and expects what it shows.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { isRecord } from '../../src/util/values.js';
import { project, run } from '../cli/support.js';
import { CLI, ROOT, startServer } from '../support/servers.js';
import { blocksOf } from './pages.js';

const hasCurl = spawnSync('sh', ['-c', 'curl --version']).status === 0;

/** Stands in for `npm install`, which the test of the packed package covers. */
function linkPackages(folder: string): void {
  const own = ['highlight.js', 'typescript', '@types', '.bin/tsc'];
  const links = [
    ['specset', ROOT],
    ['.bin/specset', CLI],
    ...own.map((name) => [name, join(ROOT, 'node_modules', name)]),
  ];
  for (const [name, target] of links) {
    const path = join(folder, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  }
}

function merged(old: unknown, added: unknown): unknown {
  if (Array.isArray(old)) return old.concat(added);
  if (!isRecord(old) || !isRecord(added)) return added;
  const entries = Object.entries(added).map(([key, value]) => [key, merged(old[key], value)]);
  return { ...old, ...Object.fromEntries(entries) };
}

function patched(text: string, diff: string): string {
  return diff.split('\n\n').reduce((result, hunk) => {
    const without = (sign: string) =>
      hunk
        .split('\n')
        .filter((line) => line && !line.startsWith(sign))
        .map((line) => line.slice(1))
        .join('\n');
    expect(result).toContain(without('+'));
    return result.replace(without('+'), without('-'));
  }, text);
}

const squeezed = (text: string) => text.replace(/\s/g, '');

/** White space does not count, and `...` stands for anything. */
function patternOf(shown: string): RegExp {
  const parts = squeezed(shown).split('...');
  return RegExp(`^${parts.map((part) => part.replace(/\W/g, '\\$&')).join('.*')}$`);
}

test.skipIf(!hasCurl)('the tutorial works as it is written', { timeout: 300_000 }, async () => {
  const { folder, read, write } = project();
  linkPackages(folder);
  const shell = async (lines: string[]) => {
    const script = lines.join('\n').replaceAll('npx ', 'node_modules/.bin/');
    const { code, stdout, stderr } = await run(folder, 'sh', ['-ec', script]);
    expect(code, `${script}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  };

  const [installation, ...steps] = blocksOf('docs/tutorial.md');
  expect(installation.text).toContain('npm install');
  for (const { language, text, place } of steps) {
    if (language === 'sh') {
      await shell(text.split('\n').filter((line) => !line.startsWith('npm install')));
    } else if (language === 'console') {
      // `serve` and `types` do what `dev` does for the reader, and say when they are done.
      if (text.includes('npm run check')) await shell(['npx specset types']);
      const server = text.includes('curl') ? await startServer({ cwd: folder }) : undefined;
      const session = text.replaceAll('localhost:3000', `127.0.0.1:${server?.port}`);
      const output = await shell(session.match(/(?<=^\$ ).*/gm)!);
      await server?.stop();
      expect(squeezed(output), place).toMatch(patternOf(session.replace(/^\$ .*/gm, '')));
    } else {
      const [, file, content] = /^(?:#|\/\/) (\S+)\n(.*)/s.exec(text)!;
      if (language === 'diff') write(file, patched(read(file), content));
      else if (language !== 'yaml' || !existsSync(join(folder, file))) write(file, content);
      else write(file, stringify(merged(parse(read(file)), parse(content))));
    }
  }
});
