import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/http/limits.js';
import { exportsOf, rowsUnder, sourceNodes } from './pages.js';

const nodes = sourceNodes();
const sorted = (names: string[]) => [...new Set(names)].sort();
const namesUnder = (page: string, heading: string) =>
  rowsUnder(page, heading)
    .map(([name]) => name)
    .sort();

/** The texts that an expression may be, as far as they are written there. */
function literalsOf(node?: ts.Node): string[] {
  if (node && ts.isConditionalExpression(node)) {
    return [node.whenTrue, node.whenFalse].flatMap(literalsOf);
  }
  return node && ts.isStringLiteral(node) ? [node.text] : [];
}

const calls = nodes.filter((node) => ts.isCallExpression(node) || ts.isNewExpression(node));
const callsTo = (name: RegExp) => calls.filter(({ expression }) => name.test(expression.getText()));
const argumentsTo = (name: RegExp, index: number) =>
  callsTo(name).flatMap((call) => literalsOf(call.arguments?.[index]));

describe('options.md', () => {
  const page = 'docs/options.md';

  test('lists every option', () => {
    // The compiler keeps this object in step with the type `Options`.
    const known = nodes
      .filter(ts.isVariableDeclaration)
      .find(({ type }) => type?.getText().startsWith('Record<keyof Options,'))!
      .initializer as ts.ObjectLiteralExpression;
    const options = known.properties.map(({ name }) => name!.getText());
    expect(namesUnder(page, '## App options')).toEqual(sorted(options));
  });

  test('lists every limit with its default', () => {
    const units: Record<string, number> = { KiB: 2 ** 10, MiB: 2 ** 20 };
    const listed = rowsUnder('docs/production.md', '## Limits').map(([name, [value]]) => {
      const [digits, unit] = value.replaceAll(',', '').split(' ');
      return [name, Number(digits) * (units[unit] ?? 1)];
    });
    expect(Object.fromEntries(listed)).toEqual(DEFAULT_LIMITS);
  });

  test('lists every environment variable', () => {
    const read = nodes
      .filter(ts.isPropertyAccessExpression)
      .filter(({ expression }) => expression.getText() === 'process.env')
      .map(({ name }) => name.text);
    const variables = sorted([...read, ...argumentsTo(/\.env$/, 0)]);
    expect(namesUnder(page, '## Environment variables')).toEqual(variables);
  });

  test.each([
    ['specset', 'src/index.ts'],
    ['specset/testing', 'src/testing/index.ts'],
  ])('lists every export of %s', (name, file) => {
    expect(namesUnder(page, `### From \`${name}\``)).toEqual(sorted(exportsOf(file)));
  });
});

describe('errors.md', () => {
  const page = 'docs/errors.md';
  const isOfProblem = (node: ts.Node) => node.getSourceFile().fileName.endsWith('errors.ts');
  const codesIn = (holders: (ts.PropertyAssignment | ts.ParameterDeclaration)[]) =>
    holders
      .filter(({ name }) => name.getText() === 'code')
      .flatMap(({ initializer }) => literalsOf(initializer));

  test('lists every problem code with its status', () => {
    const made = callsTo(/^(ApiError|super)$/).flatMap(({ arguments: given = [] }) =>
      literalsOf(given[1]).map((code) => [code, Number(given[0].getText())] as const),
    );
    const codes = [
      ...made.map(([code]) => code),
      ...argumentsTo(/^(Permission|Authentication)Error$/, 1),
      ...codesIn(nodes.filter(ts.isParameter).filter(isOfProblem)),
    ];
    expect(namesUnder(page, '### Problem codes')).toEqual(sorted(codes));

    const rows = new Map(rowsUnder(page, '### Problem codes'));
    for (const [code, status] of made) {
      if (status) expect(rows.get(code)![0], code).toContain(status);
    }
  });

  test('lists every fault code', () => {
    const inFaults = nodes
      .filter(ts.isPropertyAssignment)
      .filter(({ parent }) => parent.properties.some(({ name }) => name?.getText() === 'message'));
    const passed = callsTo(/^(fault|InvalidValueError)$/)
      .flatMap((call) => call.arguments?.flatMap(literalsOf) ?? [])
      .filter((text) => /^[a-z_]+$/.test(text));
    expect(namesUnder(page, '### Fault codes')).toEqual(sorted([...codesIn(inFaults), ...passed]));
  });

  test('lists every diagnostic with its severity', () => {
    const isCode = (text: string) => /^[a-z_]+$/.test(text);
    const errors = argumentsTo(/(\.error|^setupError)$/, 0).filter(isCode);
    const warnings = argumentsTo(/\.warn$/, 0).filter(isCode);
    const severityOf = (code: string) =>
      errors.includes(code) ? (warnings.includes(code) ? 'either' : 'error') : 'warning';
    const listed = rowsUnder(page, '## Set-up diagnostics').map(
      ([code, [severity]]) => `${code}: ${severity}`,
    );
    expect(listed.sort()).toEqual(
      sorted([...errors, ...warnings].map((code) => `${code}: ${severityOf(code)}`)),
    );
  });
});
