import { createRequire } from 'node:module';
import type { Ajv2020, KeywordCxt } from 'ajv/dist/2020.js';
import { remember } from '../../util/collections.js';
import { once } from '../../util/values.js';
import type { Lazy } from '../codegen.js';
import type { Format } from '../compiler-types.js';
import { patternOf } from '../patterns.js';
import { STRING_FORMATS } from './string-formats.js';

/** A piece of JSON Schema for Ajv. It is plain JSON, so equal pieces compile once. */
export type AjvFragment = Readonly<Record<string, unknown>>;

export type Test = (value: unknown) => boolean;

const regExp = Object.assign((pattern: string) => patternOf(pattern) ?? /(?!)/, {
  code: 'patternOf',
});

function createAjv(calls: readonly Lazy<boolean>[]): Ajv2020 {
  // Loading Ajv takes a good part of start-up, and validators are not asynchronous.
  const library: unknown = createRequire(import.meta.url)('ajv/dist/2020.js');
  const { Ajv2020, _ } = library as typeof import('ajv/dist/2020.js');
  const ajv = new Ajv2020({
    strict: false,
    meta: false,
    validateSchema: false,
    messages: false,
    logger: false,
    code: { regExp, optimize: false },
    formats: Object.fromEntries([...STRING_FORMATS].map(([name, { test }]) => [name, test])),
  });
  // No fragment uses `unevaluated*`, so Ajv need not track what it has looked at.
  ajv.opts.unevaluated = false;
  ajv.opts.dynamicRef = false;
  ajv.addKeyword({
    keyword: 'call',
    code(cxt: KeywordCxt) {
      const table = cxt.gen.scopeValue('keyword', { ref: calls });
      cxt.pass(_`${table}[${cxt.schema as number}].run(${cxt.data})`);
    },
  });
  ajv.addKeyword({
    keyword: 'finite',
    type: 'number',
    code: (cxt: KeywordCxt) => cxt.pass(_`Number.isFinite(${cxt.data})`),
  });
  ajv.addKeyword({
    keyword: 'integerRange',
    type: 'number',
    code(cxt: KeywordCxt) {
      const [lowest, highest] = cxt.schema as [number, number];
      cxt.pass(_`${cxt.data} >= ${lowest} && ${cxt.data} <= ${highest} && ${cxt.data} % 1 === 0`);
    },
  });
  return ajv;
}

/** Compiles fragments into functions that say whether a value passes. All use of Ajv is here. */
export class AjvEngine {
  private readonly calls: Lazy<boolean>[] = [];
  private readonly fragments = new Map<unknown, AjvFragment>();
  private readonly compiled = new Map<string, Test>();
  private readonly ajv = once(() => createAjv(this.calls));

  constructor(readonly formats: ReadonlyMap<string, Format>) {}

  /** A fragment that hands the value to another function, which may not be compiled yet. */
  call(callee: Lazy<boolean>): AjvFragment {
    return remember(this.fragments, callee, () => ({ call: this.calls.push(callee) - 1 }));
  }

  /** A fragment for a test that Ajv lacks. Tests with the same key must be the same. */
  check(key: unknown, test: Test): AjvFragment {
    return remember(this.fragments, key, () => this.call({ run: test }));
  }

  compile(fragment: AjvFragment): Test {
    const key = JSON.stringify(fragment);
    if (key === '{}') return () => true;
    return remember(this.compiled, key, () => this.ajv().compile(fragment) as Test);
  }
}

/** One fragment that demands what all of these do. */
export function allOf(fragments: readonly AjvFragment[]): AjvFragment {
  const merged: Record<string, unknown> = {};
  const apart: AjvFragment[] = [];
  for (const fragment of fragments) {
    // Keywords that read their neighbours, such as `items` or `then`, never come alone.
    const [keyword, ...more] = Object.keys(fragment);
    if (keyword === undefined) continue;
    if (more.length > 0 || keyword === 'allOf' || keyword in merged) apart.push(fragment);
    else merged[keyword] = fragment[keyword];
  }
  return apart.length > 0 ? { ...merged, allOf: apart } : merged;
}

/** Like `allOf`, but a fragment is tried only once those before it have passed. */
export function inOrder(fragments: readonly AjvFragment[]): AjvFragment {
  const steps = fragments.filter((fragment) => Object.keys(fragment).length > 0);
  return steps.length > 1 ? { allOf: steps } : (steps[0] ?? {});
}
