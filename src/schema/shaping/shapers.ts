import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { setOwn } from '../../util/values.js';
import { Bindings, generate, lazy, readCode, writeCode, type Lazy } from '../codegen.js';
import type { Format, Shaper } from '../contracts.js';
import { fromBigInt, isContent, plain, Shaped, unwrap } from './plain.js';
import { Outlook } from './projection.js';
import { unionShaper, type UnionTools } from './union-shaper.js';

type Members = Record<string, unknown>;

/** Compiles shapers, each when the first value reaches it. */
export class Shapers implements UnionTools {
  private readonly known = new Map<string, Lazy<unknown>>();
  readonly tried = new Map<Outlook, Map<unknown, unknown>>();

  constructor(
    readonly formats: ReadonlyMap<string, Format>,
    readonly passes: (schema: Schema, shaped: unknown) => boolean,
  ) {}

  compile(schema: Schema): Shaper {
    const shaper = this.shaperOf(new Outlook({ roots: [schema] }));
    return (value) => {
      try {
        return shaper.run(value);
      } finally {
        if (this.tried.size > 0) this.tried.clear();
      }
    };
  }

  shaperOf(outlook: Outlook): Lazy<unknown> {
    return remember(this.known, outlook.key, () =>
      lazy(() => {
        if (outlook.isFree) return plain;
        const { union } = outlook;
        if (!union) return this.generate(outlook);
        const choose = unionShaper(outlook, union, this);
        return (value) => (value instanceof Shaped ? value.value : choose(value));
      }),
    );
  }

  private customFormat({ parts }: Outlook): Format | undefined {
    return parts.map(({ format }) => this.formats.get(format ?? '')).find(Boolean);
  }

  /** Plain objects and arrays take the short way; `convert` sees to everything else. */
  private generate(outlook: Outlook): Shaper {
    const custom = this.customFormat(outlook);
    if (custom) {
      return (value) =>
        value === undefined || value === null || typeof value === 'string'
          ? value
          : custom.render(value);
    }
    const bindings = new Bindings();
    const source = `
      const pick = (object) => {
        const shaped = {};
        let member;
        ${outlook.names.map((name) => this.memberCode(outlook, name, bindings)).join('\n')}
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
      convert: converter(outlook),
      addOthers: this.othersShaper(outlook),
      list: lazy(() => this.listShaper(outlook)),
    });
  }

  private memberCode(outlook: Outlook, name: string, bindings: Bindings): string {
    const member = outlook.member(name);
    const call = `${bindings.add(this.shaperOf(member))}.run(member)`;
    const shaped =
      this.formats.size > 0 && (this.customFormat(member) ?? member.union)
        ? call
        : `(typeof member === 'object' || typeof member === 'bigint' ? ${call} : member)`;
    return `if ((member = ${readCode('object', name)}) !== undefined) ${writeCode('shaped', name, shaped)}`;
  }

  private othersShaper(outlook: Outlook): ((object: Members, shaped: Members) => void) | undefined {
    const { open, parts } = outlook;
    if (!open && !parts.some((part) => part.patternProperties)) return undefined;
    const declared = new Set(parts.flatMap((part) => [...(part.properties?.keys() ?? [])]));
    for (const name of outlook.names) declared.add(name);
    const kindOf = outlook.nameSorter();
    const shapers = new Map<string, Lazy<unknown> | null>();
    const shaperFor = (name: string): Lazy<unknown> | null =>
      remember(shapers, kindOf(name), () => {
        const shown = (open || outlook.declares(name)) && !outlook.isSecret(name);
        return shown ? this.shaperOf(outlook.member(name)) : null;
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

  private listShaper(outlook: Outlook): Shaper {
    const tuple = Array.from({ length: outlook.tupleLength + 1 }, (_, index) =>
      this.shaperOf(outlook.item(index)),
    );
    const rest = tuple.pop()!;
    if (tuple.length > 0) {
      return (list) => (list as unknown[]).map((item, index) => (tuple[index] ?? rest).run(item));
    }
    // Each list has a loop of its own, so that the engine sees one kind of item in it.
    const source = `return (list) => {
      const shaped = [];
      for (let i = 0; i < list.length; i++) shaped.push(rest.run(list[i]));
      return shaped;
    };`;
    return generate(source, { rest });
  }
}

/** Renders a bigint, or an object with `toJSON`, in the form that the schema asks for. */
function converter(outlook: Outlook): Shaper {
  const isDay = outlook.parts.some(({ format }) => format === 'date');
  const isNumeric = outlook.admits('integer');
  return (value) => {
    if (typeof value === 'bigint') return isNumeric ? fromBigInt(value) : String(value);
    const json = unwrap(value);
    return isDay && value instanceof Date && typeof json === 'string' ? json.split('T')[0] : json;
  };
}
