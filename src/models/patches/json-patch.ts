// Reads and applies the steps of a JSON Patch (RFC 6902).
import { ApiError, ValidationError } from '../../http/errors.js';
import type { Limits } from '../../http/limits.js';
import { isRecord, memberOf, pointerKey, pointerStep, setOwn } from '../../util/values.js';
import { isRemoved, isSame, plainCopyOf, sizeOf } from './draft.js';

const OPS = ['add', 'remove', 'replace', 'move', 'copy', 'test'] as const;

type Path = readonly string[];

export interface Step {
  readonly index: number;
  readonly op: (typeof OPS)[number];
  readonly path: Path;
  /** Set for `move` and `copy`. */
  readonly from: Path | undefined;
  readonly value: unknown;
}

const textOf = (path: Path): string => JSON.stringify(path.map(pointerStep).join(''));

export function refuseStep(
  index: number,
  member: string,
  fault: string | { code: string; message: string },
): never {
  const pointer = `/${index}${member && `/${member}`}`;
  throw new ValidationError({ pointer, ...(isRecord(fault) ? fault : { message: fault }) });
}

function readStep(given: unknown, index: number): Step {
  if (!isRecord(given)) refuseStep(index, '', 'Must be an object with "op" and "path".');
  const needed = (member: string): unknown =>
    Object.hasOwn(given, member)
      ? given[member]
      : refuseStep(index, member, { code: 'required', message: 'Is required.' });
  const pathIn = (member: string): Path => {
    const text = needed(member);
    if (typeof text !== 'string' || /^[^/]|~(?![01])/.test(text)) {
      refuseStep(index, member, 'Must be a JSON Pointer, such as "/tags/0".');
    }
    return text.split('/').slice(1).map(pointerKey);
  };
  const op =
    OPS.find((known) => known === needed('op')) ??
    refuseStep(index, 'op', {
      code: 'invalid_choice',
      message: `Must be one of ${OPS.join(', ')}.`,
    });
  const path = pathIn('path');
  const from = op === 'move' || op === 'copy' ? pathIn('from') : undefined;
  if (op === 'move' && from!.length < path.length && from!.every((key, at) => key === path[at])) {
    refuseStep(index, 'path', 'A value cannot be moved into itself.');
  }
  return { index, op, path, from, value: from || op === 'remove' ? undefined : needed('value') };
}

export function readSteps(body: unknown, { patchSteps }: Pick<Limits, 'patchSteps'>): Step[] {
  if (!Array.isArray(body)) throw new ValidationError('Must be a list of JSON Patch steps.');
  if (body.length > patchSteps) {
    const message = `A patch may have at most ${patchSteps} steps.`;
    throw new ValidationError({ code: 'max_length', message });
  }
  return body.map(readStep);
}

const indexIn = (key: string): number => (/^(?:0|[1-9]\d*)$/.test(key) ? Number(key) : Infinity);

const valueAt = (root: unknown, path: Path): unknown =>
  path.reduce(
    (value, key): unknown => (Array.isArray(value) ? value[indexIn(key)] : memberOf(value, key)),
    root,
  );

/**
 * Applies the steps to a draft, and gives the result. `isBlind` tells the members that may be
 * replaced or removed although the draft lacks them, such as a password.
 */
export function applySteps(
  draft: unknown,
  steps: readonly Step[],
  { bodySize, bodyDepth }: Pick<Limits, 'bodySize' | 'bodyDepth'>,
  isBlind: (path: Path) => boolean = () => false,
): unknown {
  // Under a holder, the whole value is a member like any other.
  const holder = { root: draft };
  const placeOf = (path: Path): [parent: unknown, key: string] =>
    path.length === 0 ? [holder, 'root'] : [valueAt(holder.root, path.slice(0, -1)), path.at(-1)!];
  let copied = 0;

  for (const { index, op, path, from, value } of steps) {
    const refuseMissing = (member: string, at: Path): never =>
      refuseStep(index, member, { code: 'does_not_exist', message: `There is no ${textOf(at)}.` });
    const remove = (at: Path): void => {
      const [parent, key] = placeOf(at);
      const isUnseen = isRecord(parent) && !isRemoved(parent, key) && isBlind(at);
      if (valueAt(holder.root, at) === undefined && !isUnseen) refuseMissing('path', at);
      if (Array.isArray(parent)) parent.splice(indexIn(key), 1);
      else if (isRecord(parent)) setOwn(parent, key, undefined);
    };
    const add = (added: unknown): void => {
      const [parent, key] = placeOf(path);
      if (isRecord(parent)) return setOwn(parent, key, added);
      if (parent === undefined) refuseMissing('path', path.slice(0, -1));
      if (!Array.isArray(parent)) {
        refuseStep(index, 'path', `${textOf(path.slice(0, -1))} is neither an object nor a list.`);
      }
      const at = key === '-' ? parent.length : indexIn(key);
      if (at > parent.length) {
        refuseStep(index, 'path', `Must end in "-" or in an index from 0 to ${parent.length}.`);
      }
      parent.splice(at, 0, added);
    };

    const source = from && valueAt(holder.root, from);
    if (from && source === undefined) refuseMissing('from', from);
    if (op === 'test') {
      if (isSame(value, valueAt(holder.root, path))) continue;
      const detail = `Step ${index} of the patch failed: ${textOf(path)} does not have that value.`;
      throw new ApiError(409, 'patch_test_failed', detail);
    }
    if (op === 'copy' && (copied += sizeOf(source, bodyDepth)) > bodySize) {
      const message = `A patch may copy at most ${bodySize} bytes, nested ${bodyDepth} deep.`;
      refuseStep(index, 'from', { code: 'max_length', message });
    }
    if (op === 'remove' || op === 'replace' || op === 'move') remove(from ?? path);
    if (op !== 'remove') add(op === 'move' ? source : plainCopyOf(from ? source : value));
  }
  return holder.root;
}
