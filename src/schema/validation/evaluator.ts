import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { getOwn, isRecord } from '../../util/values.js';
import { lazy, type Lazy } from '../codegen.js';
import { outline } from '../outline.js';
import { admitsTypeOf } from '../parts.js';
import { taggedBranch, type Union } from '../unions.js';
import type { AjvEngine } from './ajv-engine.js';
import type { MergedSchema } from './merged-schema.js';
import { translate } from './translate.js';

/** A result that took at most this many branch tests is quicker to work out again than to cache. */
const CHEAP_BRANCHES = 8;

/** Says whether a value passes a merged schema, and which union branches it takes. */
export class Evaluator {
  private readonly tests = new Map<MergedSchema, Lazy<boolean>>();
  private readonly results = new Map<MergedSchema, Map<object, boolean>>();
  private readonly exclusive = new Map<Union, boolean>();
  private branchCount = 0;

  constructor(readonly engine: AjvEngine) {}

  /** Compiled when the first value gets here, so a large graph costs only what is used of it. */
  testOf(merged: MergedSchema): Lazy<boolean> {
    let test = this.tests.get(merged);
    if (!test) {
      test = lazy(() => this.engine.compile(translate(merged, this)));
      this.tests.set(merged, test);
    }
    return test;
  }

  /**
   * Each branch tests the same value again, which in a recursive schema doubles the work at each
   * level. So a result that needed many branch tests is cached until `clearCache`.
   */
  passes(branch: MergedSchema, value: unknown): boolean {
    const test = this.testOf(branch);
    if (typeof value !== 'object' || value === null) return test.run(value);
    const count = ++this.branchCount;
    const known = this.results.get(branch)?.get(value);
    if (known !== undefined) return known;
    const result = test.run(value);
    if (this.branchCount - count > CHEAP_BRANCHES) {
      remember(this.results, branch, () => new Map<object, boolean>()).set(value, result);
    }
    return result;
  }

  /** Call this after changing a value, and when its validation ends. */
  clearCache(): void {
    if (this.results.size > 0) this.results.clear();
  }

  /** The branch that a discriminator picks, `refused` if it names none, or else undefined. */
  picked(merged: MergedSchema, union: Union, value: unknown): Schema | 'refused' | undefined {
    const { tag, branches } = union;
    if (!tag || !isRecord(value)) return undefined;
    const target = taggedBranch(tag, value);
    if (target || !tag.mandatory || merged.hidden.has(tag.name)) return target;
    const mayLack = merged.partial || branches.length === 0;
    return mayLack && getOwn(value, tag.name) === undefined ? undefined : 'refused';
  }

  matching(merged: MergedSchema, { branches }: Union, value: unknown): Schema[] {
    return branches.filter((branch) => this.matches(merged, branch, value));
  }

  satisfies(merged: MergedSchema, union: Union, value: unknown): boolean {
    const picked = this.picked(merged, union, value);
    if (picked) return picked !== 'refused' && this.passes(merged.branch(picked), value);
    if (union.branches.length === 0) return union.tag !== undefined;
    return remember(this.exclusive, union, () => merged.isExclusive(union))
      ? this.matching(merged, union, value).length === 1
      : union.branches.some((branch) => this.matches(merged, branch, value));
  }

  /** The schemas that `if` and `dependentSchemas` bring in for this value. */
  conditionalSchemas(merged: MergedSchema, part: Schema, value: unknown): Schema[] {
    const outcome =
      part.if && (this.passes(merged.condition(part.if), value) ? part.then : part.else);
    const found = outcome ? [outcome] : [];
    for (const [name, schema] of part.dependentSchemas ?? []) {
      if (isRecord(value) && getOwn(value, name) !== undefined) found.push(schema);
    }
    return found;
  }

  /** Checks the type first, so that most branches never need compiling. */
  private matches(merged: MergedSchema, branch: Schema, value: unknown): boolean {
    const mayFit = value === null || admitsTypeOf(outline(branch).types, value);
    return mayFit && this.passes(merged.branch(branch), value);
  }
}
