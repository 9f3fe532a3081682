import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { getOwn, isRecord } from '../../util/values.js';
import { lazy, type Lazy } from '../codegen.js';
import { outline } from '../outline.js';
import { admitsTypeOf } from '../parts.js';
import { taggedBranch, type Union } from '../unions.js';
import type { Engine } from './engine.js';
import type { Subject } from './merged-schema.js';
import { translate } from './translate.js';

/** A verdict that took no more branches than this is quicker to reach again than to keep. */
const CHEAP_BRANCHES = 8;

/** Says whether values pass subjects, and which branches they take. */
export class Judge {
  private readonly tests = new Map<Subject, Lazy<boolean>>();
  private readonly verdicts = new Map<Subject, Map<object, boolean>>();
  private readonly exclusive = new Map<Union, boolean>();
  private branchCount = 0;

  constructor(readonly engine: Engine) {}

  /** Compiled when the first value gets here, so a large graph costs only what is used of it. */
  testOf(subject: Subject): Lazy<boolean> {
    let test = this.tests.get(subject);
    if (!test) {
      test = lazy(() => this.engine.compile(translate(subject, this)));
      this.tests.set(subject, test);
    }
    return test;
  }

  /**
   * Branches look at the same value again, which in a recursive schema doubles the work at each
   * level. So a verdict that needed many branches is kept until `forget`.
   */
  passes(branch: Subject, value: unknown): boolean {
    const test = this.testOf(branch);
    if (typeof value !== 'object' || value === null) return test.run(value);
    const count = ++this.branchCount;
    const known = this.verdicts.get(branch)?.get(value);
    if (known !== undefined) return known;
    const verdict = test.run(value);
    if (this.branchCount - count > CHEAP_BRANCHES) {
      remember(this.verdicts, branch, () => new Map<object, boolean>()).set(value, verdict);
    }
    return verdict;
  }

  /** Call it when a value has been changed, or is done with. */
  forget(): void {
    if (this.verdicts.size > 0) this.verdicts.clear();
  }

  /** The branch that a discriminator picks, `refused` if it names none, or else undefined. */
  picked(subject: Subject, union: Union, value: unknown): Schema | 'refused' | undefined {
    const { tag, branches } = union;
    if (!tag || !isRecord(value)) return undefined;
    const target = taggedBranch(tag, value);
    if (target || !tag.binding || subject.hidden.has(tag.name)) return target;
    const mayLack = subject.partial || branches.length === 0;
    return mayLack && getOwn(value, tag.name) === undefined ? undefined : 'refused';
  }

  matching(subject: Subject, { branches }: Union, value: unknown): Schema[] {
    return branches.filter((branch) => this.matches(subject, branch, value));
  }

  satisfies(subject: Subject, union: Union, value: unknown): boolean {
    const picked = this.picked(subject, union, value);
    if (picked) return picked !== 'refused' && this.passes(subject.branch(picked), value);
    if (union.branches.length === 0) return union.tag !== undefined;
    return remember(this.exclusive, union, () => subject.isExclusive(union))
      ? this.matching(subject, union, value).length === 1
      : union.branches.some((branch) => this.matches(subject, branch, value));
  }

  /** The schemas that `if` and `dependentSchemas` bring in for this value. */
  consequences(subject: Subject, part: Schema, value: unknown): Schema[] {
    const outcome =
      part.if && (this.passes(subject.condition(part.if), value) ? part.then : part.else);
    const found = outcome ? [outcome] : [];
    for (const [name, schema] of part.dependentSchemas ?? []) {
      if (isRecord(value) && getOwn(value, name) !== undefined) found.push(schema);
    }
    return found;
  }

  /** The type is looked at first, which spares most branches from being compiled. */
  private matches(subject: Subject, branch: Schema, value: unknown): boolean {
    const mayFit = value === null || admitsTypeOf(outline(branch).types, value);
    return mayFit && this.passes(subject.branch(branch), value);
  }
}
