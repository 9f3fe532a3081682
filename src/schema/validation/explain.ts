import * as say from './wording.js';
import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { counted } from '../../util/text.js';
import { getOwn, isRecord, once, pointerStep } from '../../util/values.js';
import type { Issue } from '../contracts.js';
import { isBytes, isNothing, otherSchemas } from '../parts.js';
import type { Union } from '../unions.js';
import type { Test } from './engine.js';
import type { Judge } from './evaluator.js';
import { meantBranch } from './meant-branch.js';
import type { Subject } from './merged-schema.js';
import { rulesOf, sizeComplaint, type Rule } from './rules.js';
import { containsFault } from './translate.js';
import { leftovers } from './unevaluated.js';

/** What explaining needs of a subject, worked out once. */
interface Plan {
  readonly rules: readonly (Rule & { readonly test: () => Test })[];
  readonly required: readonly string[];
  readonly items: readonly Subject[];
  readonly members: ReadonlyMap<string, Subject>;
  /** The subject of every other property, unless that depends on its name. */
  readonly others: Subject | undefined;
}

/** Every pointer repeats the names above it, so one huge name could multiply the answer's size. */
const MOST_POINTER_LENGTH = 1024 * 1024;

const plans = new WeakMap<Subject, Plan>();

function planOf(subject: Subject, { engine }: Judge): Plan {
  const { parts, required, items } = subject;
  const rules = parts.flatMap((part) => [...rulesOf(part, engine)]);
  const names = subject.propertiesOf().map(([name]) => name);
  const uniform = parts.every((part) => !part.patternProperties);
  return {
    rules: rules.map((rule) => ({ ...rule, test: once(() => engine.compile(rule.fragment)) })),
    required,
    items,
    members: new Map(names.map((name) => [name, subject.member(name)])),
    others: uniform ? subject.child(otherSchemas(parts)) : undefined,
  };
}

/** Lists what is wrong with a value that has failed, in one pass and up to `limit` issues. */
export function explain(judge: Judge, subject: Subject, value: unknown, limit: number): Issue[] {
  const explanation = new Explanation(judge, limit);
  explanation.visit(subject, value);
  const issues = [...explanation.issues.values()];
  return issues.length > 0 ? issues : [{ pointer: '', ...say.invalid('Is not valid.') }];
}

class Explanation {
  readonly issues = new Map<string, Issue>();
  private readonly path: (string | number)[] = [];
  private readonly visited = new Map<Subject, Set<unknown>>();
  private pointerLength = 0;

  constructor(
    private readonly judge: Judge,
    private readonly limit: number,
  ) {}

  visit(subject: Subject, value: unknown): void {
    if (typeof value !== 'object' || value === null) {
      if (this.judge.passes(subject, value)) return;
    }
    if (subject.parts.some(isNothing)) return this.report(say.UNEXPECTED);
    if (value === null) return this.report(say.NOT_NULL);
    if (subject.binary && isBytes(value)) return this.report(sizeComplaint(subject.parts, value));
    const plan = remember(plans, subject, () => planOf(subject, this.judge));
    if (!this.checkRules(plan, value)) return;
    if (Array.isArray(value)) this.visitItems(plan, value);
    else if (isRecord(value)) this.visitMembers(subject, plan, value);
    for (const union of subject.unions) this.visitUnion(subject, union, value);
    for (const part of subject.parts) this.visitConditions(subject, part, value);
  }

  private get full(): boolean {
    return this.issues.size >= this.limit || this.pointerLength > MOST_POINTER_LENGTH;
  }

  private report(complaint: say.Complaint | undefined, key?: string): void {
    if (!complaint || this.full) return;
    const pointer = (key === undefined ? this.path : [...this.path, key]).map(pointerStep).join('');
    this.pointerLength += pointer.length;
    const id = `${complaint.code} ${pointer}`;
    if (!this.issues.has(id)) this.issues.set(id, { pointer, ...complaint });
  }

  private descend(key: string | number, subject: Subject, value: unknown): void {
    if (this.full || value === undefined || subject.parts.length === 0) return;
    this.path.push(key);
    this.visit(subject, value);
    this.path.pop();
  }

  /** Gives false where the value is of the wrong kind altogether. */
  private checkRules({ rules }: Plan, value: unknown): boolean {
    const broken = (rule: Plan['rules'][number]): boolean => !rule.test()(value);
    const wrongKind = rules.find((rule) => rule.rank === 'first' && broken(rule));
    const failed = wrongKind ? [wrongKind] : rules.filter((rule) => !rule.rank && broken(rule));
    if (failed.length === 0) failed.push(...rules.filter((r) => r.rank === 'last' && broken(r)));
    for (const rule of failed) this.report(rule.complaint(value));
    return !wrongKind;
  }

  private visitItems({ items }: Plan, value: readonly unknown[]): void {
    for (let index = 0; index < value.length && !this.full; index++) {
      this.descend(index, items[index] ?? items.at(-1)!, value[index]);
    }
  }

  private visitMembers(subject: Subject, plan: Plan, value: Record<string, unknown>): void {
    const lacks = (name: string): boolean =>
      getOwn(value, name) === undefined && !subject.hidden.has(name);
    for (const name of plan.required.filter(lacks)) this.report(say.REQUIRED, name);
    const names = Object.keys(value).filter((name) => !subject.hidden.has(name));
    for (const name of names) {
      if (this.full) return;
      this.descend(
        name,
        plan.members.get(name) ?? plan.others ?? subject.member(name),
        value[name],
      );
    }
    for (const { dependentRequired, propertyNames } of subject.parts) {
      for (const [given, needed] of dependentRequired ?? []) {
        const complaint = { code: 'required', message: `Is required when "${given}" is given.` };
        if (!Object.hasOwn(value, given)) continue;
        for (const name of needed.filter(lacks)) this.report(complaint, name);
      }
      const naming = propertyNames && subject.child([propertyNames]);
      for (const name of naming ? names : []) {
        if (this.full || this.judge.passes(naming!, name)) continue;
        const [{ message }] = explain(this.judge, naming!, name, 1) as [Issue];
        this.report(say.invalid(`The name ${message[0]!.toLowerCase()}${message.slice(1)}`), name);
      }
    }
  }

  private visitConditions(subject: Subject, part: Schema, value: unknown): void {
    const { judge } = this;
    for (const schema of judge.consequences(subject, part, value)) {
      this.visitBranch(subject.branch(schema), value);
    }
    if (part.not && judge.passes(subject.condition(part.not), value)) {
      const together = isRecord(value) && Object.keys(part.not).join() === 'required';
      const names = part.not.required?.map((name) => `"${name}"`).join(' together with ');
      this.report(say.invalid(together ? `Must not have ${names}.` : 'This value is not allowed.'));
    }
    const [side, limit] = containsFault(judge, subject, part, value) ?? [];
    if (limit !== undefined) {
      this.report(
        say.invalid(`Must hold at ${side} ${counted(limit, 'item')} of the wanted kind.`),
      );
    }
    for (const [key, left, rest] of leftovers(judge, subject, part, value)) {
      this.descend(key, rest, left);
    }
  }

  /** A branch and its owner may both lead to one inner value, which is then explained once. */
  private visitBranch(branch: Subject, value: unknown): void {
    if (this.full || this.judge.passes(branch, value)) return;
    if (typeof value === 'object') {
      const seen = remember(this.visited, branch, () => new Set());
      if (seen.has(value)) return;
      seen.add(value);
    }
    this.visit(branch, value);
  }

  private visitUnion(subject: Subject, union: Union, value: unknown): void {
    const { judge } = this;
    if (this.full || judge.satisfies(subject, union, value)) return;
    const picked = judge.picked(subject, union, value);
    if (picked === 'refused') {
      const { name, targets } = union.tag!;
      const given = getOwn(value as object, name);
      const wrong = given === null ? say.NOT_NULL : say.wrongChoice([...targets.keys()]);
      return this.report(given === undefined ? say.REQUIRED : wrong, name);
    }
    if (picked) return this.visitBranch(subject.branch(picked), value);
    if (judge.matching(subject, union, value).length > 1) {
      return this.report(
        say.invalid('Must match only one of the allowed forms, but matches several.'),
      );
    }
    const meant = meantBranch(union.branches, value);
    if ('branch' in meant) this.visitBranch(subject.branch(meant.branch), value);
    else this.report(meant.complaint, meant.key);
  }
}
