// Names the settings, at any depth of the options and the viewsets, that nothing reads.
import type { Binding } from '../core/endpoint.js';
import type { Templates } from '../core/template-types.js';
import type { Diagnostics } from '../document/diagnostics.js';
import { asModelViewSet } from '../models/mapping/viewset-settings.js';
import { groupBy } from '../util/collections.js';
import { optionsBehind } from '../util/made-from.js';
import { closest, didYouMean } from '../util/suggest.js';
import { getOwn, isRecord } from '../util/values.js';
import type { Options } from './options.js';
import { MODEL_VIEWSET_SHAPE, OPTIONS_SHAPE, VIEWSET_SHAPE, type Shape } from './setting-shapes.js';

interface Slip {
  readonly message: string;
  readonly exposes: boolean;
}

/** The members of an object and of its classes, found without running any getter. */
function membersOf(object: object): [string, PropertyDescriptor][] {
  const above = Object.getPrototypeOf(object) as object | null;
  if (object === Object.prototype) return [];
  return [
    ...Object.entries(Object.getOwnPropertyDescriptors(object)),
    ...(above ? membersOf(above) : []),
  ];
}

/** Whether the object's own code uses the member, which is then the user's and no slip. */
function usesOwn(object: object, name: string): boolean {
  const word = name.replace(/\W/g, '.');
  const use = new RegExp(`this\\.${word}\\b(?!\\s*=[^=])|\\b${word}\\b[^;{}]*\\}\\s*=\\s*this\\b`);
  return membersOf(object).some(([, member]) => {
    const code: unknown = Reflect.get(member, 'value') ?? Reflect.get(member, 'get');
    return typeof code === 'function' && use.test(String(code));
  });
}

function slipsIn(value: unknown, shape: Shape, path: string, withMethods = true): Slip[] {
  if (typeof value !== 'object' || value === null) return [];
  const { members = {}, open, factory, each, guards = [] } = shape;
  if (each) {
    return Object.entries(value).flatMap(([key, item]) =>
      slipsIn(item, each, Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`),
    );
  }
  const given = factory && optionsBehind(value);
  if (given) return slipsIn(given, factory, path);
  const known = Object.keys(members);
  const names = open && withMethods ? membersOf(value).map(([name]) => name) : Object.keys(value);
  return [...new Set(names)].flatMap((name) => {
    const at = path === '' ? name : `${path}.${name}`;
    const inner = getOwn(members, name) as Shape | 0 | undefined;
    if (inner !== undefined) return inner ? slipsIn(Reflect.get(value, name), inner, at) : [];
    if (!withMethods && typeof Reflect.get(value, name) === 'function') return [];
    const meant = closest(
      name,
      known.filter((one) => !(one in value)),
    );
    // `include` is near `exclude`, and a word of its own.
    const isNear = meant?.[0]!.toLowerCase() === name[0]?.toLowerCase();
    if (open && (!isNear || usesOwn(value, name))) return [];
    const message = `There is no setting "${at}".${didYouMean(name, meant ? [meant] : known)}`;
    return { message, exposes: guards.includes(isNear ? meant! : name) };
  });
}

function unusedTemplates(
  templates: Templates | undefined,
  actions: string[],
  path: string,
): Slip[] {
  const known = [...actions, 'error'];
  return Object.keys(isRecord(templates) ? templates : {})
    .filter((name) => !known.includes(name) && !/^[45]\d\d$/.test(name))
    .map((name) => ({
      message: `"${path}.${name}" is for no action and no error status.${didYouMean(name, known)}`,
      exposes: false,
    }));
}

/** An app that has run with a slip goes on running, unless the slip leaves data open. */
function report(slips: readonly Slip[], diagnostics: Diagnostics): void {
  for (const { message, exposes } of slips) {
    const finding = { message, fix: 'Correct the name, or remove the setting.' };
    if (exposes) diagnostics.error('setting_unknown', finding);
    else diagnostics.warn('setting_unknown', finding);
  }
}

export function checkNestedOptions(options: Options, diagnostics: Diagnostics): void {
  const nested = Object.entries(OPTIONS_SHAPE).flatMap(([name, shape]) =>
    slipsIn(getOwn(options, name), shape, name),
  );
  report([...nested, ...unusedTemplates(options.templates, [], 'templates')], diagnostics);
}

export function checkViewSetSettings(bindings: Iterable<Binding>, diagnostics: Diagnostics): void {
  for (const [viewset, bound] of groupBy(bindings, (binding) => binding.viewset)) {
    if (!viewset) continue;
    const { group = viewset.constructor.name } = bound[0]!;
    const actions = membersOf(viewset).map(([name]) => name);
    // Methods are actions, and binding checks their names.
    const settings = slipsIn(
      viewset,
      asModelViewSet(viewset) ? MODEL_VIEWSET_SHAPE : VIEWSET_SHAPE,
      group,
      false,
    );
    const templates = unusedTemplates(viewset.templates, actions, `${group}.templates`);
    report([...settings, ...templates], diagnostics);
  }
}
