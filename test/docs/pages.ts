import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';
import ts from 'typescript';
import { ROOT } from '../support/servers.js';

const filesIn = (folder: string, ending: string) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

export const PAGES = ['README.md', ...filesIn('docs', '.md')];

export const textOf = (file: string) => readFileSync(join(ROOT, file), 'utf8');

const markdown = new MarkdownIt({ html: true });

export const tokensOf = (page: string) => markdown.parse(textOf(page), {});

/** The fenced blocks. In "```ts options", `ts` is the language and `options` the kind. */
export function blocksOf(page: string) {
  return tokensOf(page)
    .filter(({ type }) => type === 'fence')
    .map(({ info, content, map }) => {
      const [language, kind] = info.split(' ');
      return { language, kind, text: content, place: `${page}:${map![0] + 1}` };
    });
}

/** The rows of the tables under a heading: each name in the first cell, with the other cells. */
export function rowsUnder(page: string, heading: string): [string, string[]][] {
  const level = heading.indexOf(' ');
  const [section] = textOf(page)
    .split(`\n${heading}\n`)[1]
    .split(new RegExp(`^#{1,${level}} `, 'm'));
  return [...section.matchAll(/^\|(.+)\|$(?!\n\| -)/gm)].flatMap(([, row]) => {
    const [first, ...cells] = row.split('|').map((cell) => cell.trim());
    return [...first.matchAll(/`(.+?)`/g)].map(([, name]): [string, string[]] => [name, cells]);
  });
}

/** Every node of the package's source. */
export function sourceNodes(): ts.Node[] {
  const nodes: ts.Node[] = [];
  const visit = (node: ts.Node): void => void (nodes.push(node), node.forEachChild(visit));
  for (const file of filesIn('src', '.ts')) {
    visit(ts.createSourceFile(file, textOf(file), ts.ScriptTarget.Latest, true));
  }
  return nodes;
}

/** The names that an entry point, such as `src/index.ts`, exports. */
export function exportsOf(file: string): string[] {
  return ts
    .createSourceFile(file, textOf(file), ts.ScriptTarget.Latest)
    .statements.filter(ts.isExportDeclaration)
    .flatMap(({ exportClause }) => (exportClause as ts.NamedExports).elements)
    .map(({ name }) => name.text);
}
