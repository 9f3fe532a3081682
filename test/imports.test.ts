import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** An import that loads its module: neither `import type` nor `import()`. */
const STATIC_IMPORT = /^(?:import|export) (?!type )(?:[^;']* from )?'(\.[^']*)\.js';$/gm;

/** Every import, those of types and those on demand too. */
const ANY_IMPORT = /(?:from |import ?\(?)'(\.[^']*)\.js'/g;

const LARGEST_CIRCLE = 6;

function importsOf(file: string, kind = STATIC_IMPORT): string[] {
  const text = readFileSync(join(SOURCE, file), 'utf8');
  return [...text.matchAll(kind)].map(([, path]) => join(dirname(file), `${path}.ts`));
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

const allImports = new Map(files.map((file) => [file, importsOf(file, ANY_IMPORT)]));

/** The groups of files that all import each other, however indirectly, and that are too large. */
function largeCircles(imports: Map<string, string[]>): string[][] {
  const reach = new Map(
    [...imports].map(([file, direct]) => {
      const reached = new Set(direct);
      for (const each of reached) imports.get(each)!.forEach((next) => reached.add(next));
      return [file, reached];
    }),
  );
  return files
    .map((file) => files.filter((to) => reach.get(file)!.has(to) && reach.get(to)!.has(file)))
    .filter((circle, index) => circle.length > LARGEST_CIRCLE && circle[0] === files[index]);
}

it('no module imports itself at run time, however indirectly', () => {
  expect(cyclesAmong(files, importsOf)).toEqual([]);
});

it('would notice if one did', () => {
  const withCycle = (file: string) => (file === 'app.ts' ? ['index.ts'] : importsOf(file));
  expect(cyclesAmong(['index.ts'], withCycle)).toEqual(['index.ts > app.ts > index.ts']);
});

it('no circle of imports, types included, has more than six files', () => {
  expect(largeCircles(allImports)).toEqual([]);
});

it('would notice if core/ imported the model layer', () => {
  const file = 'core/runtime.ts';
  const changed = new Map(allImports).set(file, [...allImports.get(file)!, 'models/hooks.ts']);
  expect(largeCircles(changed)).toEqual([expect.arrayContaining([file, 'models/hooks.ts'])]);
});
