// Writes the handler stubs of `specset init --from`.
import { AuthViewSet } from '../../binding/auth-viewset.js';
import { groupKey } from '../../binding/operation-id.js';
import { HOOKS } from '../../binding/viewsets.js';
import type { Binding } from '../../core/endpoint.js';
import type { Operation } from '../../document/api.js';
import { MODEL_STEPS } from '../../models/mapping/viewset-settings.js';
import { snakeCase } from '../../store/catalog/sql-names.js';
import { camelCase, titleCase } from '../../util/case.js';
import type { ProjectFiles } from './project-files.js';

type BoundOperation = readonly [Operation, Binding];

/** What a method of a viewset cannot be called, because its base class uses the name. */
const RESERVED = new Set([
  ...HOOKS,
  ...MODEL_STEPS,
  ...Object.getOwnPropertyNames(Object.prototype),
  ...['authentication', 'permissions', 'throttles', 'versioning', 'policies'],
  ...['operations', 'validators', 'rules', 'templates', 'title', 'then'],
]);

/** The same for the settings that `ModelViewSet` adds. */
const MODEL_SETTING =
  /^(model|actions|lookup|computed|filters|searchFields|pagination|expand|only|exclude)$/;

/** A single-quoted TypeScript string literal, escaped so that any text is safe. */
export function quotedString(text: string): string {
  return `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
}

const isIdentifier = (name: string): boolean => /^[\p{L}_$][\p{L}\p{Nd}_$]*$/u.test(name);

export function propertyName(name: string): string {
  if (name === '__proto__') return `[${quotedString(name)}]`;
  return isIdentifier(name) ? name : quotedString(name);
}

/**
 * Whether the operationId names a viewset: `users.list` does, but the `get` of `get_user` does not.
 * `ready` has the groups that have a built-in handler.
 */
const namesViewSet = (
  [{ id }, { group, handler }]: BoundOperation,
  ready: ReadonlySet<string>,
): boolean =>
  group !== undefined && (/[./]/.test(id) || handler !== undefined || ready.has(groupKey(group)));

function fileNameOf(member: BoundOperation, ready: ReadonlySet<string>): string {
  const [{ tags, path }, { group }] = member;
  const names = [namesViewSet(member, ready) ? group : undefined, tags[0], ...path.split('/')];
  const name = names.find((each) => each && groupKey(each) && !each.includes('{')) ?? 'root';
  return snakeCase(name).replaceAll('_', '-').slice(0, 60);
}

function stubOf({ id, method, path, summary }: Operation, name: string): string {
  const comment = [`${method} ${path}`, summary].filter(Boolean).join(': ');
  return `  /** ${comment.replace(/\s+/g, ' ').replaceAll('*/', '*\\/').trim()} */
  async ${propertyName(name)}(ctx: Context<${quotedString(id)}>): Promise<Result<${quotedString(id)}>> {
    throw new ApiError(501, 'not_implemented', \`\${ctx.operation.id} is not written yet.\`);
  }`;
}

/** The base class that a stub must extend to keep the built-in actions of its operations. */
function baseOf(members: readonly BoundOperation[]): { name: string; model?: string } {
  const ready = members.map(([, binding]) => binding).filter(({ handler }) => handler);
  if (ready.some(({ viewset }) => viewset instanceof AuthViewSet)) return { name: 'AuthViewSet' };
  const model = ready.find((binding) => binding.model)?.model?.name;
  return { name: model ? 'ModelViewSet' : 'ViewSet', model };
}

function viewSetOf(
  file: string,
  members: readonly BoundOperation[],
  ready: ReadonlySet<string>,
): string {
  const base = baseOf(members);
  const taken = new Set([
    ...RESERVED,
    ...members.flatMap(([, each]) => (each.handler ? each.action : [])),
  ]);
  const [stubs, mapped]: [string[], string[]] = [[], []];
  for (const member of members.filter(([, { handler }]) => !handler)) {
    const [operation, { action, group = '' }] = member;
    const isNamed = namesViewSet(member, ready);
    const natural = isNamed ? action : camelCase(operation.id);
    let name = natural;
    while (!name || taken.has(name) || (base.model && MODEL_SETTING.test(name))) name += 'Action';
    taken.add(name);
    stubs.push(stubOf(operation, name));
    if (name !== natural || (isNamed && groupKey(group) !== groupKey(file))) {
      mapped.push(`    ${propertyName(operation.id)}: ${quotedString(name)},\n`);
    }
  }
  const title = titleCase(file).replaceAll(' ', '');
  const name = `${title}ViewSet`;
  const className = isIdentifier(name) && name !== base.name ? name : `My${name}`;
  const imports =
    stubs.length > 0 ? `ApiError, ${base.name}, type Context, type Result` : base.name;
  const parts = [
    ...(mapped.length > 0 ? [`  operations = {\n${mapped.join('')}  };`] : []),
    ...stubs,
  ];
  const parent = base.model ? `${base.name}<${quotedString(base.model)}>` : base.name;
  const body = parts.length > 0 ? `\n${parts.join('\n\n')}\n` : '';
  return `import { ${imports} } from 'specset';

export default class ${className} extends ${parent} {${body}}
`;
}

/** A viewset for each group of operations, with a typed method for each that needs writing. */
export function stubFiles(bindings: ReadonlyMap<Operation, Binding>): ProjectFiles {
  const ready = new Set(
    [...bindings.values()].flatMap(({ group, handler }) =>
      group && handler ? groupKey(group) : [],
    ),
  );
  const groups = new Map<string, { file: string; members: BoundOperation[] }>();
  for (const member of bindings) {
    const file = fileNameOf(member, ready);
    const group = groups.get(groupKey(file));
    if (group) group.members.push(member);
    else groups.set(groupKey(file), { file, members: [member] });
  }
  return new Map(
    [...groups.values()].map(({ file, members }) => [
      `handlers/${file}.ts`,
      viewSetOf(file, members, ready),
    ]),
  );
}
