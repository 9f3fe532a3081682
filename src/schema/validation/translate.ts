import type { Schema } from '../../document/json-schema.js';
import { getOwn, isRecord } from '../../util/values.js';
import { isInherited } from '../codegen.js';
import { isBytes, orNothing } from '../parts.js';
import { allOf, type Fragment, type Test } from './engine.js';
import type { Judge } from './evaluator.js';
import type { Subject } from './merged-schema.js';
import { rulesOf, sizeComplaint } from './rules.js';
import { leftovers } from './unevaluated.js';

/** Ajv nests the code of each property in that of the one before, so long lists are cut up. */
const PROPERTIES_PER_GROUP = 100;
/** Arrays and maps up to this deep are part of their owner's code. Objects get their own. */
const INLINE_DEPTH = 2;

/** A subject as JSON Schema for Ajv, with calls in place of other objects and of branches. */
export function translate(subject: Subject, judge: Judge, depth = 0): Fragment {
  return new Translation(subject, judge, depth).whole();
}

class Translation {
  constructor(
    private readonly subject: Subject,
    private readonly judge: Judge,
    private readonly depth: number,
  ) {}

  whole(): Fragment {
    const { parts, nullParts, binary } = this.subject;
    let fragment = allOf([...this.general(parts), ...this.object(), ...this.array()]);
    if (binary) {
      const fits = this.test((value) => !sizeComplaint(parts, value));
      fragment = { if: this.judge.engine.check('bytes', isBytes), then: fits, else: fragment };
    }
    const alike = parts.length === nullParts.length && parts.every((p) => nullParts.includes(p));
    if (alike) return fragment;
    return { if: { type: 'null' }, then: allOf([...this.general(nullParts)]), else: fragment };
  }

  private *general(parts: readonly Schema[]): Generator<Fragment> {
    const { subject, judge } = this;
    for (const part of parts) {
      for (const rule of rulesOf(part, judge.engine)) yield rule.fragment;
      const { not } = part;
      if (not) yield this.test((value) => !judge.passes(subject.condition(not), value));
      if (part.if ?? part.dependentSchemas) {
        yield this.test((value) =>
          judge
            .consequences(subject, part, value)
            .every((schema) => judge.passes(subject.branch(schema), value)),
        );
      }
      if (part.unevaluatedProperties !== undefined || part.unevaluatedItems !== undefined) {
        yield this.test((value) =>
          leftovers(judge, subject, part, value).every(([, left, rest]) =>
            judge.passes(rest, left),
          ),
        );
      }
    }
    for (const union of subject.unions) {
      if (parts.includes(union.owner)) yield this.test((v) => judge.satisfies(subject, union, v));
    }
  }

  private *object(): Generator<Fragment> {
    const { subject } = this;
    yield* this.required(subject.required);
    const members = subject
      .propertiesOf()
      .map(([name, schemas]): Member => [name, this.inner(subject.child(schemas))]);
    for (let start = 0; start < members.length; start += PROPERTIES_PER_GROUP) {
      yield propertiesFragment(members.slice(start, start + PROPERTIES_PER_GROUP));
    }
    for (const part of subject.parts) {
      yield this.undeclared(part);
      if (part.propertyNames) yield { propertyNames: this.innerOf(part.propertyNames) };
      for (const [name, needed] of part.dependentRequired ?? []) {
        const then = allOf([...this.required(needed.filter((one) => !subject.hidden.has(one)))]);
        yield { if: allOf([...this.required([name])]), then };
      }
    }
  }

  private *required(names: readonly string[]): Generator<Fragment> {
    const plain = names.filter((name) => !isInherited(name));
    if (plain.length > 0) yield { required: plain };
    for (const name of names.filter(isInherited)) {
      const has: Test = (value) => !isRecord(value) || getOwn(value, name) !== undefined;
      yield this.judge.engine.check(`required ${name}`, has);
    }
  }

  private undeclared({ properties, patternProperties, additionalProperties }: Schema): Fragment {
    if (!patternProperties && additionalProperties === undefined) return {};
    const known = [...(properties?.keys() ?? []), ...this.subject.hidden];
    const declared = propertiesFragment(known.map((name) => [name, {}]));
    const patterns = [...(patternProperties ?? [])].map(([pattern, schema]): Member => [
      pattern,
      this.innerOf(schema),
    ]);
    return {
      ...declared,
      patternProperties: { ...declared.patternProperties, ...Object.fromEntries(patterns) },
      additionalProperties: additionalProperties && this.innerOf(additionalProperties),
    };
  }

  private *array(): Generator<Fragment> {
    const { parts } = this.subject;
    if (parts.some(({ items, prefixItems }) => items !== undefined || prefixItems)) {
      const prefixItems = this.subject.items.map((item) => this.inner(item));
      const items = prefixItems.pop();
      yield prefixItems.length > 0 ? { prefixItems, items } : { items };
    }
    for (const part of parts) {
      if (part.contains) {
        yield this.test((value) => !containsFault(this.judge, this.subject, part, value));
      }
    }
  }

  private innerOf(schema: Schema | false): Fragment {
    return this.inner(this.subject.child([orNothing(schema)]));
  }

  private inner(child: Subject): Fragment {
    const { judge, depth } = this;
    const standsAlone = depth >= INLINE_DEPTH || child.parts.some((part) => part.properties);
    return standsAlone
      ? judge.engine.call(judge.testOf(child))
      : translate(child, judge, depth + 1);
  }

  private test(run: Test): Fragment {
    return this.judge.engine.call({ run });
  }
}

type Member = [name: string, fragment: Fragment];

/**
 * Names such as `constructor` go in as patterns, which see only an object's own keys. That has the
 * effect of Ajv's `ownProperties`, without its cost for every other name.
 */
function propertiesFragment(members: Member[]): { properties: object; patternProperties?: object } {
  const properties = Object.fromEntries(members.filter(([name]) => !isInherited(name)));
  const patterns = members
    .filter(([name]) => isInherited(name))
    .map(([name, fragment]): Member => [`^(?:${name})$`, fragment]);
  if (patterns.length === 0) return { properties };
  return { properties, patternProperties: Object.fromEntries(patterns) };
}

/** Which bound of `contains` an array breaks. */
export function containsFault(
  judge: Judge,
  subject: Subject,
  { contains, minContains = 1, maxContains = Infinity }: Schema,
  value: unknown,
): [side: 'least' | 'most', limit: number] | undefined {
  if (!contains || !Array.isArray(value)) return undefined;
  const wanted = subject.child([contains]);
  const count = value.filter((item) => judge.passes(wanted, item)).length;
  if (count < minContains) return ['least', minContains];
  return count > maxContains ? ['most', maxContains] : undefined;
}
