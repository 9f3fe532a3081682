import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { isRecord, setOwn } from '../../util/values.js';
import { Bindings, generate, lazy, readCode, writeCode, type Lazy } from '../codegen.js';
import { subschemas } from '../graph.js';
import { memberSchemas } from '../parts.js';
import { likeness, type Union } from '../unions.js';
import type { Judge } from './evaluator.js';
import type { Subject } from './merged-schema.js';
import { leftovers } from './unevaluated.js';

type Change = (value: unknown) => unknown;

/** A change that is made in place, wherever in a value its schemas call for it. */
export interface Edit {
  /** Whether there is anything to do in or below a schema. */
  readonly concerns: (schema: Schema) => boolean;
  /** Statements that change `object`, after its members have been seen to. */
  readonly objectCode?: (subject: Subject, bindings: Bindings) => string[];
  /** What replaces a string. */
  readonly textChange?: (subject: Subject) => ((text: string) => unknown) | undefined;
  /** Make the change by the closest branch too, where a value passes none. */
  readonly whenInvalid?: boolean;
}

/** Compiles an edit into functions that visit only the places where it has work. */
export class Editor {
  private readonly changes = new Map<Subject, Lazy<unknown> | null>();
  /** What branches have been through, since a branch and its owner may share inner values. */
  private readonly edited = new Map<Subject, Set<unknown>>();

  constructor(
    private readonly judge: Judge,
    private readonly edit: Edit,
  ) {}

  /** Undefined where no value of the subject would change. */
  compile(subject: Subject): Change | undefined {
    const change = this.changeOf(subject);
    if (!change) return undefined;
    return (value) => {
      try {
        return change.run(value);
      } finally {
        this.judge.forget();
        if (this.edited.size > 0) this.edited.clear();
      }
    };
  }

  private changeOf(subject: Subject): Lazy<unknown> | null {
    const { concerns, textChange } = this.edit;
    return remember(this.changes, subject, () => {
      const hasWork = subject.parts.flatMap(subschemas).some(concerns) || textChange?.(subject);
      return hasWork ? lazy(() => this.withBranches(subject, this.generate(subject))) : null;
    });
  }

  private generate(subject: Subject): Change {
    const bindings = new Bindings();
    const lines: string[] = [];
    const textChange = this.edit.textChange?.(subject);
    if (textChange) {
      lines.push(`if (typeof object === 'string') return ${bindings.add(textChange)}(object);`);
    }
    lines.push(`if (typeof object !== 'object' || object === null) return object;`);
    lines.push(
      `if (Array.isArray(object)) { ${this.itemsCode(subject, bindings)} return object; }`,
    );
    lines.push('let member;');
    for (const [name] of subject.propertiesOf()) {
      const change = this.changeOf(subject.member(name));
      if (!change) continue;
      const changed = `${bindings.add(change)}.run(member)`;
      const statement = this.edit.textChange ? writeCode('object', name, changed) : `${changed};`;
      lines.push(`if ((member = ${readCode('object', name)}) !== undefined) ${statement}`);
    }
    const others = this.othersChange(subject);
    if (others) lines.push(`${bindings.add(others)}(object);`);
    lines.push(...(this.edit.objectCode?.(subject, bindings) ?? []));
    return generate(
      `return (object) => {\n${lines.join('\n')}\nreturn object; };`,
      bindings.values,
    );
  }

  private itemsCode(subject: Subject, bindings: Bindings): string {
    const { items } = subject;
    const loops = items.map((item, start) => {
      const change = this.changeOf(item);
      const end = start < items.length - 1 ? ` && i <= ${start}` : '';
      const body = change && `object[i] = ${bindings.add(change)}.run(object[i]);`;
      return body ? `for (let i = ${start}; i < object.length${end}; i++) ${body}` : '';
    });
    return loops.join('\n');
  }

  private othersChange(subject: Subject): ((object: Record<string, unknown>) => void) | undefined {
    const schemas = subject.parts.flatMap((part) => [
      ...(part.patternProperties?.values() ?? []),
      ...(part.additionalProperties ? [part.additionalProperties] : []),
    ]);
    if (!schemas.some(this.edit.concerns)) return undefined;
    const declared = new Set(subject.propertiesOf().map(([name]) => name));
    return (object) => {
      for (const name of Object.keys(object)) {
        if (declared.has(name)) continue;
        const change = this.changeOf(subject.child(memberSchemas(subject.parts, name)));
        if (change) setOwn(object, name, change.run(object[name]));
      }
    };
  }

  private withBranches(subject: Subject, own: Change): Change {
    const { judge } = this;
    const { unions, parts } = subject;
    const conditional = parts.filter((part) => part.if ?? part.dependentSchemas);
    const open = parts.filter((part) => part.unevaluatedProperties || part.unevaluatedItems);
    if (unions.length + conditional.length + open.length === 0) return own;
    return (value) => {
      // The way is settled before anything changes, since a change could alter it.
      const taken = [
        ...unions.flatMap((union) => this.taken(subject, union, value)),
        ...conditional.flatMap((part) => judge.consequences(subject, part, value)),
      ];
      for (const [key, left, rest] of open.flatMap((p) => leftovers(judge, subject, p, value))) {
        const change = this.changeOf(rest);
        if (change) setOwn(value as Record<string, unknown>, String(key), change.run(left));
      }
      return own(taken.reduce((next, one) => this.editBranch(subject.branch(one), next), value));
    };
  }

  private editBranch(branch: Subject, value: unknown): unknown {
    const change = this.changeOf(branch);
    if (!change) return value;
    if (typeof value === 'object') {
      const seen = remember(this.edited, branch, () => new Set());
      if (seen.has(value)) return value;
      seen.add(value);
    }
    return change.run(value);
  }

  private taken(subject: Subject, union: Union, value: unknown): Schema[] {
    const picked = this.judge.picked(subject, union, value);
    if (typeof picked === 'object') return [picked];
    const matching = this.judge.matching(subject, union, value);
    if (!this.edit.whenInvalid) return matching.slice(0, 1);
    if (matching.length > 0 || !(isRecord(value) || Array.isArray(value))) return matching;
    return union.branches.toSorted((a, b) => likeness(b, value) - likeness(a, value)).slice(0, 1);
  }
}
