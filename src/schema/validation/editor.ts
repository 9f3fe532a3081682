// Compiles in-place edits of a request value, such as filling in defaults, into functions.
import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { isRecord, setOwn } from '../../util/values.js';
import { CodeBindings, generate, lazy, readCode, writeCode, type Lazy } from '../codegen.js';
import { subschemas } from '../graph.js';
import { memberSchemas } from '../parts.js';
import { matchScore, type Union } from '../unions.js';
import type { Evaluator } from './evaluator.js';
import type { MergedSchema } from './merged-schema.js';
import { unevaluatedMembers } from './unevaluated.js';

type EditFunction = (value: unknown) => unknown;

/** A change that is made in place, wherever in a value its schemas call for it. */
export interface Edit {
  /** Whether there is anything to do in or below a schema. */
  readonly concerns: (schema: Schema) => boolean;
  /** Statements that change `object`. They run after its members have been edited. */
  readonly objectCode?: (merged: MergedSchema, bindings: CodeBindings) => string[];
  /** What replaces a string. */
  readonly textChange?: (merged: MergedSchema) => ((text: string) => unknown) | undefined;
  /** If a value passes no branch of a union, edit it by the closest branch. */
  readonly whenInvalid?: boolean;
}

/** Compiles an edit into functions that visit only the places where it has work. */
export class Editor {
  private readonly changes = new Map<MergedSchema, Lazy<unknown> | null>();
  /** The values already edited by each branch. A branch and its owner may reach the same value. */
  private readonly edited = new Map<MergedSchema, Set<unknown>>();

  constructor(
    private readonly evaluator: Evaluator,
    private readonly edit: Edit,
  ) {}

  /** Undefined where no value of this schema would change. */
  compile(merged: MergedSchema): EditFunction | undefined {
    const change = this.changeOf(merged);
    if (!change) return undefined;
    return (value) => {
      try {
        return change.run(value);
      } finally {
        this.evaluator.clearCache();
        if (this.edited.size > 0) this.edited.clear();
      }
    };
  }

  private changeOf(merged: MergedSchema): Lazy<unknown> | null {
    const { concerns, textChange } = this.edit;
    return remember(this.changes, merged, () => {
      const hasWork = merged.parts.flatMap(subschemas).some(concerns) || textChange?.(merged);
      return hasWork ? lazy(() => this.withBranches(merged, this.generate(merged))) : null;
    });
  }

  private generate(merged: MergedSchema): EditFunction {
    const bindings = new CodeBindings();
    const lines: string[] = [];
    const textChange = this.edit.textChange?.(merged);
    if (textChange) {
      lines.push(`if (typeof object === 'string') return ${bindings.add(textChange)}(object);`);
    }
    lines.push(`if (typeof object !== 'object' || object === null) return object;`);
    lines.push(`if (Array.isArray(object)) { ${this.itemsCode(merged, bindings)} return object; }`);
    lines.push('let member;');
    for (const [name] of merged.visibleProperties()) {
      const change = this.changeOf(merged.member(name));
      if (!change) continue;
      const changed = `${bindings.add(change)}.run(member)`;
      const statement = this.edit.textChange ? writeCode('object', name, changed) : `${changed};`;
      lines.push(`if ((member = ${readCode('object', name)}) !== undefined) ${statement}`);
    }
    const others = this.othersChange(merged);
    if (others) lines.push(`${bindings.add(others)}(object);`);
    lines.push(...(this.edit.objectCode?.(merged, bindings) ?? []));
    return generate(
      `return (object) => {\n${lines.join('\n')}\nreturn object; };`,
      bindings.values,
    );
  }

  private itemsCode(merged: MergedSchema, bindings: CodeBindings): string {
    const { items } = merged;
    const loops = items.map((item, start) => {
      const change = this.changeOf(item);
      const end = start < items.length - 1 ? ` && i <= ${start}` : '';
      const body = change && `object[i] = ${bindings.add(change)}.run(object[i]);`;
      return body ? `for (let i = ${start}; i < object.length${end}; i++) ${body}` : '';
    });
    return loops.join('\n');
  }

  private othersChange(
    merged: MergedSchema,
  ): ((object: Record<string, unknown>) => void) | undefined {
    const schemas = merged.parts.flatMap((part) => [
      ...(part.patternProperties?.values() ?? []),
      ...(part.additionalProperties ? [part.additionalProperties] : []),
    ]);
    if (!schemas.some(this.edit.concerns)) return undefined;
    const declared = new Set(merged.visibleProperties().map(([name]) => name));
    return (object) => {
      for (const name of Object.keys(object)) {
        if (declared.has(name)) continue;
        const change = this.changeOf(merged.child(memberSchemas(merged.parts, name)));
        if (change) setOwn(object, name, change.run(object[name]));
      }
    };
  }

  private withBranches(merged: MergedSchema, own: EditFunction): EditFunction {
    const { evaluator } = this;
    const { unions, parts } = merged;
    const conditional = parts.filter((part) => part.if ?? part.dependentSchemas);
    const open = parts.filter((part) => part.unevaluatedProperties || part.unevaluatedItems);
    if (unions.length + conditional.length + open.length === 0) return own;
    return (value) => {
      // Choose the branches before editing, since an edit could change which of them match.
      const taken = [
        ...unions.flatMap((union) => this.taken(merged, union, value)),
        ...conditional.flatMap((part) => evaluator.conditionalSchemas(merged, part, value)),
      ];
      for (const part of open) {
        for (const [key, left, rest] of unevaluatedMembers(evaluator, merged, part, value)) {
          const change = this.changeOf(rest);
          if (change) setOwn(value as Record<string, unknown>, String(key), change.run(left));
        }
      }
      return own(taken.reduce((next, one) => this.editBranch(merged.branch(one), next), value));
    };
  }

  private editBranch(branch: MergedSchema, value: unknown): unknown {
    const change = this.changeOf(branch);
    if (!change) return value;
    if (typeof value === 'object') {
      const seen = remember(this.edited, branch, () => new Set());
      if (seen.has(value)) return value;
      seen.add(value);
    }
    return change.run(value);
  }

  private taken(merged: MergedSchema, union: Union, value: unknown): Schema[] {
    const picked = this.evaluator.picked(merged, union, value);
    if (typeof picked === 'object') return [picked];
    const matching = this.evaluator.matching(merged, union, value);
    if (!this.edit.whenInvalid) return matching.slice(0, 1);
    if (matching.length > 0 || !(isRecord(value) || Array.isArray(value))) return matching;
    return union.branches
      .toSorted((a, b) => matchScore(b, value) - matchScore(a, value))
      .slice(0, 1);
  }
}
