// Generates shapers: functions that copy from a value only what its response schema allows.
import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { setOwn, type Fields } from '../../util/values.js';
import { CodeBindings, generate, lazy, readCode, writeCode, type Lazy } from '../codegen.js';
import type { Format, Shaper } from '../compiler-types.js';
import { applyToJson, fromBigInt, isContent, plainCopy, Shaped } from './plain.js';
import { Projection } from './projection.js';
import { unionShaper, type ShaperContext } from './union-shaper.js';

/** Compiles shapers, each when the first value reaches it. */
export class Shapers implements ShaperContext {
  private readonly known = new Map<string, Lazy<unknown>>();
  readonly trialResults = new Map<Projection, Map<unknown, unknown>>();

  constructor(
    readonly formats: ReadonlyMap<string, Format>,
    readonly passes: (schema: Schema, shaped: unknown) => boolean,
  ) {}

  compile(schema: Schema): Shaper {
    const shaper = this.shaperOf(new Projection({ roots: [schema] }));
    return (value) => {
      try {
        return shaper.run(value);
      } finally {
        if (this.trialResults.size > 0) this.trialResults.clear();
      }
    };
  }

  shaperOf(projection: Projection): Lazy<unknown> {
    return remember(this.known, projection.key, () =>
      lazy(() => {
        if (projection.isUnconstrained) return plainCopy;
        const { union } = projection;
        if (!union) return this.generate(projection);
        const choose = unionShaper(projection, union, this);
        return (value) => (value instanceof Shaped ? value.value : choose(value));
      }),
    );
  }

  private customFormat({ parts }: Projection): Format | undefined {
    return parts.map(({ format }) => this.formats.get(format ?? '')).find(Boolean);
  }

  /** Plain objects and arrays take the fast path; `convert` handles bigints and `toJSON`. */
  private generate(projection: Projection): Shaper {
    const custom = this.customFormat(projection);
    if (custom) {
      return (value) =>
        value === undefined || value === null || typeof value === 'string'
          ? value
          : custom.render(value);
    }
    const bindings = new CodeBindings();
    const source = `
      const pick = (object) => {
        const shaped = {};
        let member;
        ${projection.names.map((name) => this.memberCode(projection, name, bindings)).join('\n')}
        if (addOthers) addOthers(object, shaped);
        return shaped;
      };
      return (value) => {
        if (typeof value !== 'object') return typeof value === 'bigint' ? convert(value) : value;
        if (value === null) return value;
        if (typeof value.toJSON === 'function') {
          if (value instanceof Shaped) return value.value;
          value = convert(value);
          if (typeof value !== 'object' || value === null) return value;
        }
        if (Array.isArray(value)) return list.run(value);
        return value.constructor !== Object && isContent(value) ? value : pick(value);
      };`;
    return generate(source, {
      ...bindings.values,
      isContent,
      Shaped,
      convert: converter(projection),
      addOthers: this.othersShaper(projection),
      list: lazy(() => this.listShaper(projection)),
    });
  }

  private memberCode(projection: Projection, name: string, bindings: CodeBindings): string {
    const member = projection.member(name);
    const call = `${bindings.add(this.shaperOf(member))}.run(member)`;
    const shaped =
      this.formats.size > 0 && (this.customFormat(member) ?? member.union)
        ? call
        : `(typeof member === 'object' || typeof member === 'bigint' ? ${call} : member)`;
    return `if ((member = ${readCode('object', name)}) !== undefined) ${writeCode('shaped', name, shaped)}`;
  }

  private othersShaper(
    projection: Projection,
  ): ((object: Fields, shaped: Fields) => void) | undefined {
    const { open, parts } = projection;
    if (!open && !parts.some((part) => part.patternProperties)) return undefined;
    const declared = new Set(parts.flatMap((part) => [...(part.properties?.keys() ?? [])]));
    for (const name of projection.names) declared.add(name);
    const kindOf = projection.nameClassifier();
    const shapers = new Map<string, Lazy<unknown> | null>();
    const shaperFor = (name: string): Lazy<unknown> | null =>
      remember(shapers, kindOf(name), () => {
        const shown = (open || projection.declares(name)) && !projection.isWriteOnly(name);
        return shown ? this.shaperOf(projection.member(name)) : null;
      });
    return (object, shaped) => {
      for (const name of Object.keys(object)) {
        const member = object[name];
        if (declared.has(name) || member === undefined || typeof member === 'function') continue;
        const shaper = shaperFor(name);
        if (shaper) setOwn(shaped, name, shaper.run(member));
      }
    };
  }

  private listShaper(projection: Projection): Shaper {
    const tuple = Array.from({ length: projection.tupleLength + 1 }, (_, index) =>
      this.shaperOf(projection.item(index)),
    );
    const rest = tuple.pop()!;
    if (tuple.length > 0) {
      return (list) => (list as unknown[]).map((item, index) => (tuple[index] ?? rest).run(item));
    }
    // Each list schema gets its own generated loop, so that V8 sees one kind of item in it.
    const source = `return (list) => {
      const shaped = [];
      for (let i = 0; i < list.length; i++) shaped.push(rest.run(list[i]));
      return shaped;
    };`;
    return generate(source, { rest });
  }
}

/** Renders a bigint, or an object with `toJSON`, in the form that the schema asks for. */
function converter(projection: Projection): Shaper {
  const isDay = projection.parts.some(({ format }) => format === 'date');
  const isNumeric = projection.admits('integer');
  return (value) => {
    if (typeof value === 'bigint') return isNumeric ? fromBigInt(value) : String(value);
    const json = applyToJson(value);
    return isDay && value instanceof Date && typeof json === 'string' ? json.split('T')[0] : json;
  };
}
