// Lists the issues of a value that has failed validation, each with its pointer and message.
import * as say from './wording.js';
import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { counted } from '../../util/text.js';
import { getOwn, isRecord, once, pointerStep } from '../../util/values.js';
import type { Issue } from '../compiler-types.js';
import { isBinaryValue, isNothing, otherSchemas } from '../parts.js';
import type { Union } from '../unions.js';
import type { Test } from './ajv-engine.js';
import type { Evaluator } from './evaluator.js';
import { intendedBranch } from './intended-branch.js';
import type { MergedSchema } from './merged-schema.js';
import { rulesOf, sizeComplaint, type ValueRule } from './rules.js';
import { containsFault } from './translate.js';
import { unevaluatedMembers } from './unevaluated.js';

/** What explaining needs of a merged schema, worked out once. */
interface ExplanationPlan {
  readonly rules: readonly (ValueRule & { readonly test: () => Test })[];
  readonly required: readonly string[];
  readonly items: readonly MergedSchema[];
  readonly members: ReadonlyMap<string, MergedSchema>;
  /** The schema of every other property, unless that depends on its name. */
  readonly others: MergedSchema | undefined;
}

/** Every pointer repeats the names above it, so one huge name could multiply the answer's size. */
const MOST_POINTER_LENGTH = 1024 * 1024;

const plans = new WeakMap<MergedSchema, ExplanationPlan>();

function planOf(merged: MergedSchema, { engine }: Evaluator): ExplanationPlan {
  const { parts, required, items } = merged;
  const rules = parts.flatMap((part) => [...rulesOf(part, engine)]);
  const names = merged.visibleProperties().map(([name]) => name);
  const uniform = parts.every((part) => !part.patternProperties);
  return {
    rules: rules.map((rule) => ({ ...rule, test: once(() => engine.compile(rule.fragment)) })),
    required,
    items,
    members: new Map(names.map((name) => [name, merged.member(name)])),
    others: uniform ? merged.child(otherSchemas(parts)) : undefined,
  };
}

/** Lists what is wrong with a value that has failed, in one pass and up to `limit` issues. */
export function explainFailure(
  evaluator: Evaluator,
  merged: MergedSchema,
  value: unknown,
  limit: number,
): Issue[] {
  const explanation = new Explanation(evaluator, limit);
  explanation.visit(merged, value);
  const issues = [...explanation.issues.values()];
  return issues.length > 0 ? issues : [{ pointer: '', ...say.invalidValue('Is not valid.') }];
}

class Explanation {
  readonly issues = new Map<string, Issue>();
  private readonly path: (string | number)[] = [];
  private readonly visited = new Map<MergedSchema, Set<unknown>>();
  private pointerLength = 0;
  /** Grows whenever a value is too long, or fits no branch and so may be. */
  private lengthFaults = 0;

  constructor(
    private readonly evaluator: Evaluator,
    private readonly limit: number,
  ) {}

  visit(merged: MergedSchema, value: unknown): void {
    if (typeof value !== 'object' || value === null) {
      if (this.evaluator.passes(merged, value)) return;
    }
    if (merged.parts.some(isNothing)) return this.report(say.UNEXPECTED);
    if (value === null) return this.report(say.NOT_NULL);
    if (merged.binary && isBinaryValue(value)) {
      return this.report(sizeComplaint(merged.parts, value));
    }
    const plan = remember(plans, merged, () => planOf(merged, this.evaluator));
    const { lengthFaults } = this;
    if (!this.checkRules(plan, value)) return;
    if (Array.isArray(value)) this.visitItems(plan, value);
    else if (isRecord(value)) this.visitMembers(merged, plan, value);
    for (const union of merged.unions) this.visitUnion(merged, union, value);
    for (const part of merged.parts) this.visitConditions(merged, part, value);
    if (typeof value === 'string' && this.lengthFaults === lengthFaults) {
      this.checkText(plan, value);
    }
  }

  private get full(): boolean {
    return this.issues.size >= this.limit || this.pointerLength > MOST_POINTER_LENGTH;
  }

  private report(complaint: say.Complaint | undefined, key?: string): void {
    if (complaint?.code === 'max_length') this.lengthFaults++;
    if (!complaint || this.full) return;
    const pointer = (key === undefined ? this.path : [...this.path, key]).map(pointerStep).join('');
    this.pointerLength += pointer.length;
    const id = `${complaint.code} ${pointer}`;
    if (!this.issues.has(id)) this.issues.set(id, { pointer, ...complaint });
  }

  private descend(key: string | number, merged: MergedSchema, value: unknown): void {
    if (this.full || value === undefined || merged.parts.length === 0) return;
    this.path.push(key);
    this.visit(merged, value);
    this.path.pop();
  }

  /** Gives false where the value is of the wrong kind altogether. */
  private checkRules({ rules }: ExplanationPlan, value: unknown): boolean {
    const broken = (rule: ExplanationPlan['rules'][number]): boolean => !rule.test()(value);
    const wrongKind = rules.find((rule) => rule.rank === 'first' && broken(rule));
    const failed = wrongKind
      ? [wrongKind]
      : rules.filter((rule) => !rule.rank && !rule.readsText && broken(rule));
    if (failed.length === 0) failed.push(...rules.filter((r) => r.rank === 'last' && broken(r)));
    for (const rule of failed) this.report(rule.complaint(value));
    return !wrongKind;
  }

  private checkText({ rules }: ExplanationPlan, text: string): void {
    for (const rule of rules) {
      if (rule.readsText && !rule.test()(text)) this.report(rule.complaint(text));
    }
  }

  private visitItems({ items }: ExplanationPlan, value: readonly unknown[]): void {
    for (let index = 0; index < value.length && !this.full; index++) {
      this.descend(index, items[index] ?? items.at(-1)!, value[index]);
    }
  }

  private visitMembers(
    merged: MergedSchema,
    plan: ExplanationPlan,
    value: Record<string, unknown>,
  ): void {
    const lacks = (name: string): boolean =>
      getOwn(value, name) === undefined && !merged.hidden.has(name);
    for (const name of plan.required.filter(lacks)) this.report(say.IS_REQUIRED, name);
    const names = Object.keys(value).filter((name) => !merged.hidden.has(name));
    for (const name of names) {
      if (this.full) return;
      this.descend(name, plan.members.get(name) ?? plan.others ?? merged.member(name), value[name]);
    }
    for (const { dependentRequired, propertyNames } of merged.parts) {
      for (const [given, needed] of dependentRequired ?? []) {
        const complaint = { code: 'required', message: `Is required when "${given}" is given.` };
        if (!Object.hasOwn(value, given)) continue;
        for (const name of needed.filter(lacks)) this.report(complaint, name);
      }
      const naming = propertyNames && merged.child([propertyNames]);
      for (const name of naming ? names : []) {
        if (this.full || this.evaluator.passes(naming!, name)) continue;
        const [{ message }] = explainFailure(this.evaluator, naming!, name, 1) as [Issue];
        this.report(
          say.invalidValue(`The name ${message[0]!.toLowerCase()}${message.slice(1)}`),
          name,
        );
      }
    }
  }

  private visitConditions(merged: MergedSchema, part: Schema, value: unknown): void {
    const { evaluator } = this;
    for (const schema of evaluator.conditionalSchemas(merged, part, value)) {
      this.visitBranch(merged.branch(schema), value);
    }
    if (part.not && evaluator.passes(merged.condition(part.not), value)) {
      const together = isRecord(value) && Object.keys(part.not).join() === 'required';
      const names = part.not.required?.map((name) => `"${name}"`).join(' together with ');
      this.report(
        say.invalidValue(together ? `Must not have ${names}.` : 'This value is not allowed.'),
      );
    }
    const [side, limit] = containsFault(evaluator, merged, part, value) ?? [];
    if (limit !== undefined) {
      this.report(
        say.invalidValue(`Must hold at ${side} ${counted(limit, 'item')} of the wanted kind.`),
      );
    }
    for (const [key, left, rest] of unevaluatedMembers(evaluator, merged, part, value)) {
      this.descend(key, rest, left);
    }
  }

  /** A branch and its owner may both lead to one inner value, which is then explained once. */
  private visitBranch(branch: MergedSchema, value: unknown): void {
    if (this.full || this.evaluator.passes(branch, value)) return;
    if (typeof value === 'object') {
      const seen = remember(this.visited, branch, () => new Set());
      if (seen.has(value)) return;
      seen.add(value);
    }
    this.visit(branch, value);
  }

  private visitUnion(merged: MergedSchema, union: Union, value: unknown): void {
    const { evaluator } = this;
    if (this.full || evaluator.satisfies(merged, union, value)) return;
    const picked = evaluator.picked(merged, union, value);
    if (picked === 'refused') {
      const { name, targets } = union.tag!;
      const given = getOwn(value as object, name);
      const wrong = given === null ? say.NOT_NULL : say.wrongChoice([...targets.keys()]);
      return this.report(given === undefined ? say.IS_REQUIRED : wrong, name);
    }
    if (picked) return this.visitBranch(merged.branch(picked), value);
    if (evaluator.matching(merged, union, value).length > 1) {
      return this.report(
        say.invalidValue('Must match only one of the allowed forms, but matches several.'),
      );
    }
    const intended = intendedBranch(union.branches, value);
    if ('branch' in intended) {
      this.visitBranch(merged.branch(intended.branch), value);
    } else {
      this.lengthFaults++;
      this.report(intended.complaint, intended.key);
    }
  }
}
