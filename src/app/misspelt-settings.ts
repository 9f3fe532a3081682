// Names the settings, at any depth of the options and the viewsets, that nothing reads.
import type { Binding } from '../core/endpoint.js';
import type { Templates } from '../core/template-types.js';
import type { ViewSet } from '../core/viewset.js';
import type { Operation } from '../document/api.js';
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
  readonly fix?: string;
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
  const { members = {}, open, factory, each, guards = [], needs = [], holds = {} } = shape;
  if (each) {
    return Object.entries(value).flatMap(([key, item]) =>
      slipsIn(item, each, Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`),
    );
  }
  const given = factory && optionsBehind(value);
  if (given) return slipsIn(given, factory, path);
  const known = Object.keys(members);
  const names = open && withMethods ? membersOf(value).map(([name]) => name) : Object.keys(value);
  const slips = [...new Set(names)].flatMap((name) => {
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
    if (meant && holds[meant]?.(Reflect.get(value, name)) === false) return [];
    const message = `There is no setting "${at}".${didYouMean(name, meant ? [meant] : known)}`;
    return { message, exposes: guards.includes(isNear ? meant! : name) };
  });
  // A misspelling of the name says more than its absence.
  const missing = slips.length > 0 ? [] : needs.filter((name) => !(name in value));
  return [
    ...slips,
    ...missing.map((name) => ({ message: `"${path}" has no "${name}".`, exposes: false })),
  ];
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

/** A viewset's `filters` and `pagination` run only for the query parameters that are declared. */
function undeclaredParameters(viewset: object, operations: Operation[], path: string): Slip[] {
  const { filters, pagination } = asModelViewSet(viewset) ?? {};
  const declared = operations.flatMap(({ parameters }) =>
    parameters.filter((parameter) => parameter.in === 'query').map(({ name }) => name),
  );
  const filtered = Object.entries(isRecord(filters) ? filters : {})
    .filter(([, filter]) => typeof filter === 'function')
    .map(([name]): [string, readonly string[]] => [`filters.${name}`, [name]]);
  const paged = pagination?.parameters;
  return [...filtered, ...(Array.isArray(paged) ? [['pagination', paged] as const] : [])]
    .filter(([, names]) => !names.some((name: string) => declared.includes(name)))
    .map(([setting, [name = '']]) => ({
      message: `"${path}.${setting}" never runs: no operation of the viewset declares its query parameter.${didYouMean(String(name), declared)}`,
      fix: 'Declare the parameter, correct its name, or remove the setting.',
      exposes: false,
    }));
}

/** Whether a rule may run is decided by its `fields`, so one without them would fail every write. */
function checkRules({ rules }: ViewSet, path: string, diagnostics: Diagnostics): void {
  for (const [index, rule] of (Array.isArray(rules) ? (rules as unknown[]) : []).entries()) {
    if (!isRecord(rule) || typeof rule.check !== 'function' || Array.isArray(rule.fields)) continue;
    diagnostics.error('viewset_setting', {
      message: `"${path}.rules[${index}]" has no list "fields".`,
      fix: "Write { fields: ['start', 'end'], check }, with the fields that the rule reads.",
    });
  }
}

/** An app that has run with a slip goes on running, unless the slip leaves data open. */
function report(slips: readonly Slip[], diagnostics: Diagnostics): void {
  for (const { message, fix = 'Correct the name, or remove the setting.', exposes } of slips) {
    const finding = { message, fix };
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

export function checkViewSetSettings(
  bindings: ReadonlyMap<Operation, Binding>,
  diagnostics: Diagnostics,
): void {
  for (const [viewset, bound] of groupBy(bindings, ([, binding]) => binding.viewset)) {
    if (!viewset) continue;
    const { group = viewset.constructor.name } = bound[0]![1];
    const actions = membersOf(viewset).map(([name]) => name);
    // Methods are actions, and binding checks their names.
    const settings = slipsIn(
      viewset,
      asModelViewSet(viewset) ? MODEL_VIEWSET_SHAPE : VIEWSET_SHAPE,
      group,
      false,
    );
    const templates = unusedTemplates(viewset.templates, actions, `${group}.templates`);
    const operations = bound.map(([operation]) => operation);
    const parameters = undeclaredParameters(viewset, operations, group);
    report([...settings, ...templates, ...parameters], diagnostics);
    // Where no rule could ever run, `rules` may be a member of the user's own.
    if (asModelViewSet(viewset) || operations.some(({ body }) => body)) {
      checkRules(viewset, group, diagnostics);
    }
  }
}
