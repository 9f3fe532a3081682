// What the steps of a JSON Patch may change, as the request's schema says.
import type { Schema } from '../../document/json-schema.js';
import { isReadOnly, isWriteOnly } from '../../schema/outline.js';
import { didYouMean } from '../../util/suggest.js';
import { declaredProperties, itemOf } from '../mapping/body-layout.js';
import type { WriteMode } from '../writes/write-mode.js';
import type { WritePlan } from '../writes/write-plan.js';
import { refuseStep, type Step } from './json-patch.js';

/** One name along a path. */
interface Target {
  readonly name: string;
  readonly schema: Schema | undefined;
  /** Set where it is a property of a row. */
  readonly of: WritePlan | undefined;
  /** The names that its object declares, if it may have no others. */
  readonly among: readonly string[] | undefined;
}

function targetsAlong(path: readonly string[], root: Schema, mode: WriteMode): Target[] {
  const targets: Target[] = [];
  let schema: Schema | undefined = root;
  let plan = mode.wrapper === undefined ? mode.plan : undefined;
  for (const [depth, name] of path.entries()) {
    const item: Schema | undefined = schema && itemOf(schema);
    if (item && /^(?:\d+|-)$/.test(name)) {
      schema = item;
      continue;
    }
    if (!schema) break;
    if (depth === 0 && mode.wrapper !== undefined) {
      schema = name === mode.wrapper ? declaredProperties(root).get(name) : undefined;
      targets.push({ name, schema, of: undefined, among: [mode.wrapper] });
      plan = mode.plan;
      continue;
    }
    const declared: ReadonlyMap<string, Schema> = declaredProperties(
      plan && declaredProperties(schema).size === 0 ? plan.model.schema : schema,
    );
    schema = declared.get(name);
    targets.push({ name, schema, of: plan, among: plan && [...declared.keys()] });
    plan = plan?.inputs.find((input) => input.name === name)?.nested?.();
  }
  return targets;
}

/** A row has all of its properties, and an object its `writeOnly` ones, also where none is shown. */
export function isBlind(path: readonly string[], root: Schema, mode: WriteMode): boolean {
  const { name, schema, of } = targetsAlong(path, root, mode).at(-1) ?? {};
  return name === path.at(-1) && schema !== undefined && (of !== undefined || isWriteOnly(schema));
}

function whyClosed({ name, schema, of, among }: Target, isNested: boolean): string | undefined {
  if (!schema) return among && `"${name}" cannot be written.${didYouMean(name, among)}`;
  const isInput = of?.inputs.some((input) => input.name === name);
  // Another key names another related row.
  if (isInput || (isNested && of?.identities[0]?.name === name)) return undefined;
  return isReadOnly(schema) || of?.serverSet.includes(name) ? `"${name}" is read-only.` : undefined;
}

/** A step that could only be ignored is refused. */
export function checkTargets(steps: readonly Step[], root: Schema, mode: WriteMode): void {
  for (const { index, op, path, from } of steps) {
    const changed = { path: op === 'test' ? [] : path, from: op === 'move' ? from! : [] };
    for (const [member, names] of Object.entries(changed)) {
      for (const target of targetsAlong(names, root, mode)) {
        const cause = whyClosed(target, target.of !== mode.plan);
        if (cause !== undefined) refuseStep(index, member, cause);
      }
    }
  }
}
