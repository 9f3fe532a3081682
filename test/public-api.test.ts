// Whatever the snapshot holds is promised to users, so a change to it must show in review.
// To refresh it: npm run build && npx vitest run test/public-api.test.ts --update
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { programOf } from './support/compiler.js';
import { ROOT } from './support/servers.js';

const DIST = join(ROOT, 'dist');
const ENTRIES = {
  specset: join(DIST, 'index.d.ts'),
  'specset/testing': join(DIST, 'testing/index.d.ts'),
};

it('the public API is as promised', async () => {
  const program = programOf(Object.values(ENTRIES));
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const resolved = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const statementsOf = (symbol: ts.Symbol) =>
    (symbol.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter(
        (node) =>
          node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(DIST),
      );
  const textOf = (symbol: ts.Symbol) =>
    statementsOf(symbol)
      .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
      .join('\n')
      .replace(/^ +(#private|private .*);\n/gm, '')
      .replace(/^(export )?(declare )?|import\("\.[^"]*"\)\./gm, '');

  const reached = new Set<ts.Symbol>();
  const sections = Object.entries(ENTRIES).map(([name, file]) => {
    const exports = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)!)!,
    );
    const texts = exports
      .toSorted((a, b) => (a.name < b.name ? -1 : 1))
      .map((each) => {
        const symbol = resolved(each);
        reached.add(symbol);
        if (each.name !== symbol.name) return `export { ${symbol.name} as ${each.name} };`;
        const isType = each.declarations!.some(ts.isTypeOnlyExportDeclaration);
        return `export ${isType && symbol.flags & ts.SymbolFlags.Value ? '/* as a type */ ' : ''}${textOf(symbol)}`;
      });
    return [`// ${name}`, ...texts];
  });

  const exported = reached.size;
  const follow = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(resolved(symbol)).length > 0) reached.add(resolved(symbol));
    node.forEachChild(follow);
  };
  for (const symbol of reached) statementsOf(symbol).forEach(follow);
  const others = [
    '// Not exported, but reached through the above',
    ...[...reached].slice(exported).map(textOf).sort(),
  ];

  await expect(`${[...sections.flat(), ...others].join('\n\n')}\n`).toMatchFileSnapshot(
    'public-api.txt',
  );
});
