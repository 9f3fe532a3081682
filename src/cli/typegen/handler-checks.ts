import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { AppPlan } from '../../app/plan.js';
import { groupKey } from '../../binding/operation-id.js';
import { overridesHook } from '../../pipeline/action.js';

const CHECK_HELPERS = `type Instance<Export> = Export extends new () => infer Made ? Made : Export;
type ViewSetIn<Module> = Module extends { default: infer Export }
  ? Instance<Export>
  : Module | Instance<Module[keyof Module]>;
/** Nothing, for a method that is absent or whose result is not known, as an inherited one's is. */
type Method<ViewSet, Name extends string> =
  ViewSet extends Record<Name, (...input: infer Input) => infer Output>
    ? (...input: Input) => unknown extends Awaited<Output> ? never : Awaited<Output>
    : never;
type Answers<
  Id extends keyof Operations,
  Action extends (ctx: specset.Context<Id>) => specset.Result<Id>,
> = Action;`;

const CHECK_COMMENT = `/**
 * An error below means that a handler disagrees with the document. To see it in the handler, give
 * the method the return type Result<Id>, or Promise<Result<Id>>. That also keeps a literal such as
 * 'done' from being widened to string.
 */`;

/**
 * Types that compile only while each TypeScript handler returns what its operation declares. An
 * operation that is named after a viewset is listed before its method is written.
 */
export function handlerChecks({ bindings, options }: AppPlan, folder: string): string[] {
  const lines = Object.keys(options.viewsets ?? {}).flatMap((name) => {
    const file = [`${name}.ts`, `${name}.mts`].find((each) => existsSync(join(folder, each)));
    if (!file) return [];
    const module = `typeof import(${JSON.stringify(`./${file.replace(/ts$/, 'js')}`)})`;
    return [...bindings].flatMap(([{ id }, { group, action, viewset }]) => {
      if (group === undefined || groupKey(group) !== groupKey(name)) return [];
      // `after` may replace any result, and a plain function is checked where it is written.
      if (overridesHook(viewset, 'after') || Object.hasOwn(options.operations ?? {}, id)) return [];
      const method = `Method<ViewSetIn<${module}>, ${JSON.stringify(action)}>`;
      return `  Answers<${JSON.stringify(id)}, ${method}>,`;
    });
  });
  if (lines.length === 0) return [];
  return [
    CHECK_HELPERS,
    `${CHECK_COMMENT}\nexport type Checked = [\n${[...new Set(lines)].join('\n')}\n];`,
  ];
}
