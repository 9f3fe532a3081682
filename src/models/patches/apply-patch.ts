// Applies a request's patch to its rows, and makes an ordinary partial update of the result.
import type { Patch, RowChange } from '../../core/model-hooks.js';
import type { Schema } from '../../document/json-schema.js';
import { unsupportedMediaType } from '../../http/body/body-errors.js';
import { ValidationError } from '../../http/errors.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import type { Issue, SchemaCompiler } from '../../schema/compiler-types.js';
import { isRelation } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn, isRecord, once, pointerStep, type Fields } from '../../util/values.js';
import type { ValidationState } from '../writes/validation-state.js';
import { payloadOf, type WriteMode } from '../writes/write-mode.js';
import { draftOf, membersOf, mergeInto, plainCopyOf, sizeOf } from './draft.js';
import { applySteps, readSteps } from './json-patch.js';
import { hasOwnAction } from './patch-stage.js';
import { PatchedBody, type Place } from './patched-body.js';
import { checkTargets, isBlind } from './step-targets.js';
import { shownRow } from './shown-row.js';

type Patched = Pick<Place<Fields>, 'after' | 'merged'> & { readonly before: Fields };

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
  // A failed `test` must not take the place of what is wrong with the request.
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
  return { before, after: mergeInto(draftOf(before), merged) as Fields, merged };
}

const checksOf = perPair((schema: Schema, schemas: SchemaCompiler) => ({
  validate: schemas.request(schema, { defaults: false }),
  revive: schemas.reviver(schema),
}));

interface Outcome {
  readonly patched: PatchedBody;
  readonly body: unknown;
  /** The same body with the rows as they were shown. */
  readonly before: unknown;
  readonly rows: readonly { readonly change: RowChange; readonly before: Fields }[];
}

/** Checks a body against the request's schema, and its objects against the model's too. */
async function validate(
  { patched, body, before, rows }: Outcome,
  { plan }: WriteMode,
  { ctx, faults }: ValidationState,
): Promise<void> {
  const { schemas, limits } = ctx.endpoint.runtime;
  const check = (schema: Schema, base: string, value: unknown, earlier: unknown): void => {
    const issuesIn = (one: unknown): readonly Issue[] =>
      checksOf(schema, schemas).validate(one) ?? [];
    const missing = once(() =>
      issuesIn(plainCopyOf(earlier)).filter(({ code }) => code === 'required'),
    );
    const wasMissing = (at: string): boolean =>
      missing().some(({ pointer }) => base + pointer === at);
    const issues = issuesIn(value);
    // A list of faults that is cut short may end before the real ones.
    const isExcused = ({ code, pointer }: Issue): boolean =>
      issues.length < limits.errorCount &&
      code === 'required' &&
      patched.excuses(base + pointer, wasMissing);
    faults.add(
      base,
      issues.filter((issue) => !isExcused(issue)),
    );
  };
  const { schema } = ctx.patch!;
  check(schema, '', body, before);
  for (const { change, before: shown } of rows) {
    for (const { name, field, schema: own } of plan.inputs) {
      const value = getOwn(change.input, name);
      if (isRelation(field) || own === field.schema || typeof (value ?? '') !== 'object') continue;
      check(
        field.schema,
        change.pointer + pointerStep(name),
        plainCopyOf(value),
        getOwn(shown, name),
      );
    }
  }
  if (!faults.has('')) checksOf(schema, schemas).revive?.(body);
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
    const inputs = isList ? (plainCopyOf(sent) as unknown[]) : [];
    const shown: unknown[] = inputs.map(() => ({}));
    const rows: Outcome['rows'][number][] = [];
    for (const change of group) {
      const { pointer, row } = change;
      const index = isList ? Number(pointer.slice(start.length + 1)) : 0;
      const result =
        patch.kind === 'steps'
          ? await afterSteps(patch, change, mode, state)
          : await afterMerge((isList ? sent[index] : sent) as Fields, change, state);
      const stored = (): Promise<unknown> => Promise.resolve(row);
      const input = patched.row(plan, { ...result, pointer, was: pointer, stored });
      [inputs[index], shown[index]] = [input, result.before];
      rows.push({ change: { ...change, input }, before: result.before });
    }
    const around = patch.kind === 'merge' ? patch.body : {};
    const [body, before] = [inputs, shown].map((all) =>
      wrapped(isList ? all : all[0], wrapper, around),
    );
    if (single && sizeOf(body, bodyDepth) > bodySize) {
      const message = `The changed properties would hold more than ${bodySize} bytes.`;
      throw new ValidationError({ code: 'max_length', message });
    }
    await validate({ patched, body, before, rows }, mode, state);
    if ((single || isList) && !hasOwnAction(ctx.endpoint)) ctx.body = body;
    done.push(...rows.map(({ change }) => change).filter(({ pointer }) => !faults.isAt(pointer)));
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
