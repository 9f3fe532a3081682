import type { Schema } from '../../document/json-schema.js';
import { getOwn, isRecord } from '../../util/values.js';
import { isInherited } from '../codegen.js';
import { isBinaryValue, longestNameOf, orNothing } from '../parts.js';
import { isFileLink } from '../stored-file.js';
import { allOf, inOrder, type AjvFragment, type Test } from './ajv-engine.js';
import type { Evaluator } from './evaluator.js';
import type { MergedSchema } from './merged-schema.js';
import { rulesOf, sizeComplaint } from './rules.js';
import { unevaluatedMembers } from './unevaluated.js';

/** Ajv nests the code of each property in that of the one before, so long lists are split. */
const PROPERTIES_PER_GROUP = 100;
/** Arrays and maps up to this depth are inlined. Objects are compiled as functions of their own. */
const INLINE_DEPTH = 2;

/** Translates a merged schema for Ajv. Nested objects and union branches become calls. */
export function translate(merged: MergedSchema, evaluator: Evaluator, depth = 0): AjvFragment {
  return new Translation(merged, evaluator, depth).whole();
}

class Translation {
  constructor(
    private readonly merged: MergedSchema,
    private readonly evaluator: Evaluator,
    private readonly depth: number,
  ) {}

  whole(): AjvFragment {
    const { parts, nullParts, binary, takesLink } = this.merged;
    const longestName = longestNameOf(parts);
    let fragment = inOrder([
      longestName < Infinity ? { propertyNames: { maxLength: longestName } } : {},
      allOf([...this.general(parts), ...this.object(), ...this.array()]),
      allOf(this.rules(parts, true)),
    ]);
    if (binary) {
      const fits = this.test((value) => !sizeComplaint(parts, value));
      fragment = {
        // The lengths of a file say nothing about the text that keeps or clears it.
        if: takesLink
          ? this.test((value) => isBinaryValue(value) || isFileLink(value) || value === '')
          : this.evaluator.engine.check('bytes', isBinaryValue),
        then: fits,
        else: fragment,
      };
    }
    const alike = parts.length === nullParts.length && parts.every((p) => nullParts.includes(p));
    if (alike) return fragment;
    return { if: { type: 'null' }, then: allOf([...this.general(nullParts)]), else: fragment };
  }

  /** Patterns and formats come last, after every `maxLength`, be it in a part or in a branch. */
  private rules(parts: readonly Schema[], readsText: boolean): AjvFragment[] {
    return parts
      .flatMap((part) => [...rulesOf(part, this.evaluator.engine)])
      .filter((rule) => Boolean(rule.readsText) === readsText)
      .map((rule) => rule.fragment);
  }

  private *general(parts: readonly Schema[]): Generator<AjvFragment> {
    const { merged, evaluator } = this;
    for (const part of parts) {
      yield* this.rules([part], false);
      const { not } = part;
      if (not) yield this.test((value) => !evaluator.passes(merged.condition(not), value));
      if (part.if ?? part.dependentSchemas) {
        yield this.test((value) =>
          evaluator
            .conditionalSchemas(merged, part, value)
            .every((schema) => evaluator.passes(merged.branch(schema), value)),
        );
      }
      if (part.unevaluatedProperties !== undefined || part.unevaluatedItems !== undefined) {
        yield this.test((value) => {
          for (const [, left, rest] of unevaluatedMembers(evaluator, merged, part, value)) {
            if (!evaluator.passes(rest, left)) return false;
          }
          return true;
        });
      }
    }
    for (const union of merged.unions) {
      if (parts.includes(union.owner)) {
        yield this.test((v) => evaluator.satisfies(merged, union, v));
      }
    }
  }

  private *object(): Generator<AjvFragment> {
    const { merged } = this;
    yield* this.required(merged.required);
    const members = merged
      .visibleProperties()
      .map(([name, schemas]): PropertyFragment => [name, this.inner(merged.child(schemas))]);
    for (let start = 0; start < members.length; start += PROPERTIES_PER_GROUP) {
      yield propertiesFragment(members.slice(start, start + PROPERTIES_PER_GROUP));
    }
    for (const part of merged.parts) {
      yield this.undeclared(part);
      if (part.propertyNames) yield { propertyNames: this.innerOf(part.propertyNames) };
      for (const [name, needed] of part.dependentRequired ?? []) {
        const then = allOf([...this.required(needed.filter((one) => !merged.hidden.has(one)))]);
        yield { if: allOf([...this.required([name])]), then };
      }
    }
  }

  private *required(names: readonly string[]): Generator<AjvFragment> {
    const plain = names.filter((name) => !isInherited(name));
    if (plain.length > 0) yield { required: plain };
    for (const name of names.filter(isInherited)) {
      const has: Test = (value) => !isRecord(value) || getOwn(value, name) !== undefined;
      yield this.evaluator.engine.check(`required ${name}`, has);
    }
  }

  private undeclared({ properties, patternProperties, additionalProperties }: Schema): AjvFragment {
    if (!patternProperties && additionalProperties === undefined) return {};
    const known = [...(properties?.keys() ?? []), ...this.merged.hidden];
    const declared = propertiesFragment(known.map((name) => [name, {}]));
    const patterns = [...(patternProperties ?? [])].map(([pattern, schema]): PropertyFragment => [
      pattern,
      this.innerOf(schema),
    ]);
    return {
      ...declared,
      patternProperties: { ...declared.patternProperties, ...Object.fromEntries(patterns) },
      additionalProperties: additionalProperties && this.innerOf(additionalProperties),
    };
  }

  private *array(): Generator<AjvFragment> {
    const { parts } = this.merged;
    if (parts.some(({ items, prefixItems }) => items !== undefined || prefixItems)) {
      const prefixItems = this.merged.items.map((item) => this.inner(item));
      const items = prefixItems.pop();
      yield prefixItems.length > 0 ? { prefixItems, items } : { items };
    }
    for (const part of parts) {
      if (part.contains) {
        yield this.test((value) => !containsFault(this.evaluator, this.merged, part, value));
      }
    }
  }

  private innerOf(schema: Schema | false): AjvFragment {
    return this.inner(this.merged.child([orNothing(schema)]));
  }

  private inner(child: MergedSchema): AjvFragment {
    const { evaluator, depth } = this;
    const standsAlone = depth >= INLINE_DEPTH || child.parts.some((part) => part.properties);
    return standsAlone
      ? evaluator.engine.call(evaluator.testOf(child))
      : translate(child, evaluator, depth + 1);
  }

  private test(run: Test): AjvFragment {
    return this.evaluator.engine.call({ run });
  }
}

type PropertyFragment = [name: string, fragment: AjvFragment];

/**
 * Names such as `constructor` go in as patterns, which see only an object's own keys. That has the
 * effect of Ajv's `ownProperties`, without its cost for every other name.
 */
function propertiesFragment(members: PropertyFragment[]): {
  properties: object;
  patternProperties?: object;
} {
  const properties = Object.fromEntries(members.filter(([name]) => !isInherited(name)));
  const patterns = members
    .filter(([name]) => isInherited(name))
    .map(([name, fragment]): PropertyFragment => [`^(?:${name})$`, fragment]);
  if (patterns.length === 0) return { properties };
  return { properties, patternProperties: Object.fromEntries(patterns) };
}

/** Which bound of `contains` an array breaks. */
export function containsFault(
  evaluator: Evaluator,
  merged: MergedSchema,
  { contains, minContains = 1, maxContains = Infinity }: Schema,
  value: unknown,
): [side: 'least' | 'most', limit: number] | undefined {
  if (!contains || !Array.isArray(value)) return undefined;
  const wanted = merged.child([contains]);
  const count = value.filter((item) => evaluator.passes(wanted, item)).length;
  if (count < minContains) return ['least', minContains];
  return count > maxContains ? ['most', maxContains] : undefined;
}
