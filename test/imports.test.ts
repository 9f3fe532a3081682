import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** An import that loads its module: neither `import type` nor `import()`. */
const STATIC_IMPORT = /^(?:import|export) (?!type )(?:[^;']* from )?'(\.[^']*)\.js';$/gm;

function importsOf(file: string): string[] {
  const text = readFileSync(join(SOURCE, file), 'utf8');
  return [...text.matchAll(STATIC_IMPORT)].map(([, path]) => join(dirname(file), `${path}.ts`));
}

function cyclesAmong(files: string[], next: (file: string) => string[]): string[] {
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, trail: string[]): void => {
    if (trail.includes(file)) {
      cycles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
    } else if (!done.has(file)) {
      for (const other of next(file)) visit(other, [...trail, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  return cycles;
}

const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.ts'),
);

it('no module imports itself at run time, however indirectly', () => {
  expect(cyclesAmong(files, importsOf)).toEqual([]);
});

it('would notice if one did', () => {
  const withCycle = (file: string) => (file === 'app.ts' ? ['index.ts'] : importsOf(file));
  expect(cyclesAmong(['index.ts'], withCycle)).toEqual(['index.ts > app.ts > index.ts']);
});
