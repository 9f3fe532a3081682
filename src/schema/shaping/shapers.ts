import type { Schema } from '../../document/json-schema.js';
import { isRecord, once, setOwn } from '../../document/values.js';
import { Bindings, generate, lazy, readCode, writeCode, type Lazy } from '../codegen.js';
import type { Format, Shaper } from '../contracts.js';
import { keyOf, remember } from '../graph.js';
import { keyword } from '../outline.js';
import { DECISIVE, likeness, taggedBranch, type Union } from '../unions.js';
import { Outlook, type Reason } from './outlook.js';
import { fromBigInt, isContent, plain, unwrap } from './plain.js';

type Members = Record<string, unknown>;

/** Compiles shapers, each when the first value reaches it. */
export class Shapers {
  private readonly known = new Map<string, Lazy<unknown>>();
  /** What ambiguous unions made of each value, or trying branches would double at each level. */
  private readonly tried = new Map<Outlook, Map<unknown, unknown>>();

  constructor(
    private readonly formats: ReadonlyMap<string, Format>,
    private readonly passes: (schema: Schema, shaped: unknown) => boolean,
  ) {}

  compile(schema: Schema): Shaper {
    const shaper = lazy(() => {
      const root = this.shaperOf(new Outlook({ roots: [schema] }));
      return (value) => root.run(value);
    });
    return (value) => {
      try {
        return shaper.run(value);
      } finally {
        if (this.tried.size > 0) this.tried.clear();
      }
    };
  }

  private shaperOf(outlook: Outlook): Lazy<unknown> {
    return remember(this.known, outlook.key, () =>
      lazy(() => {
        if (outlook.parts.length === 0 && !outlook.goesByName && outlook.open) return plain;
        const { union } = outlook;
        return union ? this.unionShaper(outlook, union) : this.generate(outlook);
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
          value = convert(value);
          if (typeof value !== 'object' || value === null) return value;
        }
        if (Array.isArray(value)) return list.run(value);
        return value.constructor !== Object && isContent(value) ? value : pick(value);
      };`;
    return generate(source, {
      ...bindings.values,
      isContent,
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
    const { open, goesByName, parts } = outlook;
    if (!open && !parts.some((part) => part.patternProperties)) return undefined;
    const declared = new Set(parts.flatMap((part) => [...(part.properties?.keys() ?? [])]));
    for (const name of outlook.names) declared.add(name);
    const uniform = once(() => (outlook.isSecret() ? undefined : this.shaperOf(outlook.member())));
    const shaperFor = (name: string): Lazy<unknown> | undefined => {
      if (!goesByName) return uniform();
      const shown = (open || outlook.declares(name)) && !outlook.isSecret(name);
      return shown ? this.shaperOf(outlook.member(name)) : undefined;
    };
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

  private unionShaper(outlook: Outlook, union: Union): Shaper {
    const { branches, tag, exclusive } = union;
    const ways = new Map<string, Lazy<unknown>>();
    const shape = (value: unknown, taken: readonly Schema[], by: Reason): unknown =>
      remember(ways, by + keyOf(taken), () => this.shaperOf(outlook.taking(union, taken, by))).run(
        value,
      );
    const custom = branches.find((branch) => this.formats.has(keyword(branch, 'format') ?? ''));
    const dated = branches.filter((branch) => keyword(branch, 'format')?.startsWith('date'));

    const byTrial = (value: unknown, candidates: Schema[]): unknown => {
      const results = candidates.map((branch) => shape(value, [branch], 'fit'));
      const matching = candidates.filter((branch, index) => this.passes(branch, results[index]));
      const [best] = matching;
      if (!best) return shape(value, candidates.slice(0, 1), 'guess');
      return exclusive || matching.length === 1
        ? results[candidates.indexOf(best)]
        : shape(value, matching, 'fit');
    };

    return (given) => {
      if (given === null || given === undefined || typeof given === 'string') return given;
      if (given instanceof Date && dated.length > 0) return shape(given, dated.slice(0, 1), 'fit');
      if (custom && isForeign(branches, given)) return shape(given, [custom], 'fit');
      const value = unwrap(given);
      if (typeof value !== 'object' || value === null || isContent(value)) return plain(value);
      const tagged = tag && isRecord(value) && taggedBranch(tag, value);
      if (tagged) return shape(value, [tagged], 'tag');
      if (branches.length === 0) return shape(value, [], 'none');
      const ranked = branches
        .map((branch) => ({ branch, score: likeness(branch, value) }))
        .sort((a, b) => b.score - a.score);
      const candidates = ranked.filter(({ score }) => score >= -DECISIVE).map((one) => one.branch);
      if (candidates.length === 0) return shape(value, [ranked[0]!.branch], 'guess');
      if (candidates.length === 1) return shape(value, candidates, 'fit');
      const results = remember(this.tried, outlook, () => new Map<unknown, unknown>());
      return remember(results, given, () => byTrial(value, candidates));
    };
  }
}

/** Whether a value can only be that of a custom format, since no branch takes it as it is. */
function isForeign(branches: readonly Schema[], value: unknown): boolean {
  const isInstance = isRecord(value) && value.constructor !== Object;
  return isInstance
    ? branches.every((branch) => likeness(branch, value) <= 0)
    : branches.every((branch) => likeness(branch, value) === -Infinity);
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
