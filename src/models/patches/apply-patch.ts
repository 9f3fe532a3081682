// Applies a request's patch to its rows, and makes an ordinary partial update of the result.
import type { Patch, RowChange } from '../../core/model-hooks.js';
import type { Schema } from '../../document/json-schema.js';
import { unsupportedMediaType } from '../../http/body/body-errors.js';
import { ValidationError } from '../../http/errors.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import type { Issue, SchemaCompiler } from '../../schema/compiler-types.js';
import { isRelation } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn, isRecord, pointerStep, type Fields } from '../../util/values.js';
import type { ValidationState } from '../writes/validation-state.js';
import { payloadOf, type WriteMode } from '../writes/write-mode.js';
import { draftOf, membersOf, mergeInto, plainCopyOf, sizeOf } from './draft.js';
import { applySteps, readSteps } from './json-patch.js';
import { hasOwnAction } from './patch-stage.js';
import { PatchedBody, type Place } from './patched-body.js';
import { checkTargets, isBlind } from './step-targets.js';
import { shownRow } from './shown-row.js';

type Patched = Pick<Place, 'before' | 'after' | 'merged'>;

const wrapped = (value: unknown, wrapper: string | undefined, around?: unknown): unknown =>
  wrapper === undefined ? value : { ...(around as Fields), [wrapper]: value };

async function afterSteps(
  { body, schema }: Patch,
  { row }: RowChange,
  mode: WriteMode,
  { ctx }: ValidationState,
): Promise<Patched> {
  const { limits } = ctx.endpoint.runtime;
  const { wrapper } = mode;
  // The steps are not known to fit their own schema otherwise.
  refuseFaults(ctx);
  const steps = readSteps(body, limits);
  checkTargets(steps, schema, mode);
  const names = steps
    .flatMap(({ path, from }) => (from ? [path, from] : [path]))
    .map((path) => path[wrapper === undefined ? 0 : 1]);
  const isEach = names.every((name) => name !== undefined);
  const before = await shownRow(ctx, row!, isEach ? new Set(names) : 'all');
  const result = applySteps(wrapped(draftOf(before), wrapper), steps, limits, (path) =>
    isBlind(path, schema, mode),
  );
  if (sizeOf(result, limits.bodyDepth) === Infinity) {
    throw new ValidationError(`The result is nested more than ${limits.bodyDepth} deep.`);
  }
  const { value: after, pointer } = payloadOf(result, wrapper);
  if (!isRecord(after)) throw new ValidationError({ pointer, message: 'Must stay an object.' });
  // What a new value for the whole row lacks is removed.
  const lacking = Object.keys(before).filter((name) => !Object.hasOwn(after, name));
  for (const name of lacking) mergeInto(after, { [name]: null });
  return { before, after, merged: undefined };
}

async function afterMerge(
  merged: Fields,
  { row }: RowChange,
  { ctx }: ValidationState,
): Promise<Patched> {
  const objects = membersOf(merged).flatMap(([name, value]) => (isRecord(value) ? name : []));
  const before = objects.length > 0 ? await shownRow(ctx, row!, new Set(objects)) : {};
  return { before, after: mergeInto(draftOf(before), merged), merged };
}

const checksOf = perPair((schema: Schema, schemas: SchemaCompiler) => ({
  validate: schemas.request(schema, { defaults: false }),
  revive: schemas.reviver(schema),
}));

/** Checks a body against the request's schema, and its objects against the model's too. */
async function validate(
  body: unknown,
  changes: readonly RowChange[],
  { schema, patched }: { schema: Schema; patched: PatchedBody },
  { plan }: WriteMode,
  { ctx, faults }: ValidationState,
): Promise<void> {
  const { schemas, limits } = ctx.endpoint.runtime;
  const report = (base: string, issues: readonly Issue[] = []): void => {
    // A list of faults that is cut short may end before the real ones.
    const isExcused = ({ code, pointer }: Issue): boolean =>
      issues.length < limits.errorCount && code === 'required' && patched.excuses(base + pointer);
    faults.add(
      base,
      issues.filter((issue) => !isExcused(issue)),
    );
  };
  const { validate: check, revive } = checksOf(schema, schemas);
  report('', check(body));
  for (const { input, pointer } of changes) {
    for (const { name, field, schema: own } of plan.inputs) {
      const value = getOwn(input, name);
      if (isRelation(field) || own === field.schema || typeof (value ?? '') !== 'object') continue;
      report(
        pointer + pointerStep(name),
        checksOf(field.schema, schemas).validate(plainCopyOf(value)),
      );
    }
  }
  if (!faults.has('')) revive?.(body);
  await patched.finish();
}

async function applyPatch(
  changes: readonly RowChange[],
  mode: WriteMode,
  state: ValidationState,
): Promise<RowChange[]> {
  const { ctx, faults } = state;
  const { plan, wrapper, single } = mode;
  const patch = ctx.patch!;
  const { bodySize, bodyDepth } = ctx.endpoint.runtime.limits;
  const { value: sent, pointer: start } = payloadOf(patch.body, wrapper);
  const isList = patch.kind === 'merge' && Array.isArray(sent);
  const done: RowChange[] = [];
  // A list is one body. One object for many rows gives each row a body of its own.
  for (const group of isList ? [changes] : changes.map((change) => [change])) {
    const patched = new PatchedBody(state);
    const rows: unknown[] = isList ? (plainCopyOf(sent) as unknown[]) : [];
    const results: RowChange[] = [];
    for (const change of group) {
      const { pointer, row } = change;
      const index = isList ? Number(pointer.slice(start.length + 1)) : 0;
      const result =
        patch.kind === 'steps'
          ? await afterSteps(patch, change, mode, state)
          : await afterMerge((isList ? sent[index] : sent) as Fields, change, state);
      const stored = (): Promise<unknown> => Promise.resolve(row);
      const input = patched.row(plan, { ...result, pointer, stored } as Place<Fields>);
      rows[index] = input;
      results.push({ ...change, input });
    }
    const around = patch.kind === 'merge' ? patch.body : {};
    const body = wrapped(isList ? rows : rows[0], wrapper, around);
    if (single && sizeOf(body, bodyDepth) > bodySize) {
      const message = `The changed properties would hold more than ${bodySize} bytes.`;
      throw new ValidationError({ code: 'max_length', message });
    }
    await validate(body, results, { schema: patch.schema, patched }, mode, state);
    if ((single || isList) && !hasOwnAction(ctx.endpoint)) ctx.body = body;
    done.push(...results.filter(({ pointer }) => !faults.isAt(pointer)));
  }
  return done;
}

/** The changes that `find` gives. With a patch, the input of each is what it makes of the row. */
export async function withPatch(
  mode: WriteMode,
  state: ValidationState,
  find: () => Promise<RowChange[]>,
): Promise<RowChange[]> {
  const { patch } = state.ctx;
  if (patch?.kind === 'steps' && !(mode.verb === 'update' && mode.single)) {
    throw unsupportedMediaType('A JSON Patch can only change one row, at its own URL.');
  }
  return patch && mode.verb === 'update' ? applyPatch(await find(), mode, state) : find();
}
