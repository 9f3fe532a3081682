// A `ts` block is a module. One with no imports may use all of specset's exports, and any may use
// the names in prelude.d.ts. A fragment says what it is part of: "```ts options" or "```ts method".
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { errorsOf, programOf, userProject } from '../support/compiler.js';
import { ROOT } from '../support/servers.js';
import { blocksOf, exportsOf, PAGES } from './pages.js';

const blocks = PAGES.flatMap(blocksOf);

const NAMES = exportsOf('src/index.ts').filter((name) => name !== 'default');

const WRAPPERS: Record<string, (text: string) => string> = {
  module: (text) => text,
  options: (text) => `export default {\n${text}} satisfies Options;`,
  method: (text) => `export default class extends ModelViewSet {\n${text}}`,
};

function moduleOf({ kind = 'module', text }: { kind?: string; text: string }): string {
  const imports = /^import /m.test(text) ? '' : `import { ${NAMES.join(', ')} } from 'specset';\n`;
  return imports + WRAPPERS[kind](text);
}

test('every TypeScript sample compiles, and a wrong one would not', () => {
  const folder = userProject();
  for (const name of ['@types', '@fastify', '@opentelemetry', 'fastify', 'highlight.js']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  const save = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const prelude = save('prelude.d.ts', readFileSync(join(ROOT, 'test/docs/prelude.d.ts'), 'utf8'));
  const wrong = [
    { place: 'wrong export', text: "import { isOwnr } from 'specset';" },
    { place: 'wrong method', text: "await ctx.db.query('Book').filter({});" },
    { place: 'wrong option', kind: 'options', text: 'limits: { bodySise: 1 }' },
    { place: 'wrong step', kind: 'method', text: 'show(ctx: Context) { this.getRow(ctx); }' },
  ];
  const samples = [...blocks.filter(({ language }) => language === 'ts'), ...wrong];
  const fileOf = (place: string) => `${place.replace(/\W/g, '-')}.ts`;
  const errorsIn = (group: typeof samples) => {
    const files = group.map((sample) => save(fileOf(sample.place), moduleOf(sample)));
    return errorsOf(programOf([prelude, ...files], { types: ['node'] }), folder);
  };

  // What one sample adds to `Register` would change the types of all the others.
  const registers = ({ text }: { text: string }) => text.includes('declare module');
  const errors = [samples.filter((each) => !registers(each)), samples.filter(registers)].flatMap(
    errorsIn,
  );
  const meant = wrong.map(({ place }) => fileOf(place));
  expect(errors.filter(({ file }) => !meant.includes(file!))).toEqual([]);
  expect(errors.map(({ file }) => file)).toEqual(meant);
});

test.each([
  ['yaml', parse],
  ['json', JSON.parse],
])('every %s sample parses', (name, read) => {
  for (const { text, place } of blocks.filter(({ language }) => language === name)) {
    expect(() => read(text), place).not.toThrow();
  }
});
