// Seeded random patches, against a model of the two RFCs that shares no code with the product.
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, model, ref, serve } from '../support.js';
import { MERGE, patchRoute, STEPS } from './support.js';

const KEYS = ['a', 'b', '0', '1', '01', '-', '', 'x/y', '~1', '__proto__'];
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const escaped = (keys: string[]) =>
  keys.map((key) => `/${key.replace(/~/g, '~0').replace(/\//g, '~1')}`).join('');

function merged(target, patch) {
  if (!isObject(patch)) return patch;
  const members = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) members.delete(key);
    else members.set(key, merged(members.get(key), value));
  }
  return Object.fromEntries(members);
}

const has = (value, key: string) =>
  typeof value === 'object' && value !== null && Object.keys(value).includes(key);

const read = (value, keys: string[]) =>
  keys.reduce((inner, key) => (has(inner, key) ? inner[key] : undefined), value);

/** A new value with one member or item added, or with none given removed. Throws where it cannot be. */
function edited(value, [key, ...rest]: string[], ...added: unknown[]) {
  const isAdded = rest.length === 0 && added.length > 0;
  const isEnd = Array.isArray(value) && (key === '-' || key === String(value.length));
  if (!has(value, key) && !(isAdded && (isObject(value) || isEnd))) throw new Error('400');
  const fresh = rest.length > 0 ? [edited(value[key], rest, ...added)] : added;
  if (Array.isArray(value)) {
    return value.toSpliced(isEnd ? value.length : +key, +!isAdded, ...fresh);
  }
  const others = Object.entries(value).filter(([name]) => name !== key);
  return Object.fromEntries([...others, ...fresh.map((member) => [key, member])]);
}

function stepped(root, { op, path, from, value }) {
  if (op === 'test') {
    if (!isDeepStrictEqual(read(root, path), value)) throw new Error('409');
    return root;
  }
  if (op === 'add') return edited(root, path, value);
  if (op === 'remove') return edited(root, path);
  if (op === 'replace') return edited(edited(root, path), path, value);
  if (read(root, from) === undefined) throw new Error('400');
  return edited(op === 'move' ? edited(root, from) : root, path, read(root, from));
}

function generator(seed: number) {
  const below = (end: number) => (seed = (seed * 48271) % 2147483647) % end;
  const pick = (choices) => choices[below(choices.length)];
  const some = (make) => Array.from({ length: below(4) }, make);
  const object = (depth: number) => Object.fromEntries(some(() => [pick(KEYS), value(depth - 1)]));
  function value(depth: number) {
    const kind = below(depth > 0 ? 4 : 1);
    if (kind === 0) return pick([null, 0, 1.5, '', 'a', true]);
    return kind === 1 ? some(() => value(depth - 1)) : object(depth);
  }
  /** Mostly a path that exists. */
  function path(inner): string[] {
    const keys = typeof inner === 'object' && inner !== null ? Object.keys(inner) : [];
    const key = pick(keys.length > 0 && below(6) > 0 ? keys : KEYS);
    const goesOn = has(inner, key) && typeof inner[key] === 'object' && below(2) > 0;
    return [key, ...(goesOn ? path(inner[key]) : [])];
  }
  function step(data) {
    const op = pick(['add', 'add', 'remove', 'replace', 'move', 'copy', 'test']);
    const [from, to] = [path(data), path(data)];
    const isInside = op === 'move' && escaped(to).startsWith(`${escaped(from)}/`);
    const given = op === 'test' && below(3) > 0 ? read(data, to) : undefined;
    return { op, from, path: isInside ? from : to, value: given ?? value(2) };
  }
  return { below, object, step };
}

eachDatabase((newDatabaseUrl) => {
  test('random patches give what the RFCs say, or change nothing', async () => {
    const Box = model({ id, data: { type: 'object', additionalProperties: true } });
    const patch = patchRoute('boxes.partialUpdate', ref('Box'), ref('Box'));
    const routes = { ...crud('Box', 'boxes'), 'PATCH /boxes/{id}': patch };
    const { ok, send } = await serve(await newDatabaseUrl(), { Box }, routes);
    const random = generator(7396);
    const outcomes = new Set<number>();
    let data = (await ok('POST /boxes', { data: {} })).data;
    for (let round = 0; round < 400; round++) {
      let [status, body, headers]: [number, unknown, object] = [200, undefined, MERGE];
      if (round % 4 === 0) {
        const members = random.object(3);
        [body, data] = [{ data: members }, merged(data, members)];
      } else {
        const steps = Array.from({ length: 1 + random.below(3) }, () => random.step(data));
        const pointerOf = (keys: string[]) => escaped(['data', ...keys]);
        body = steps.map((step) => ({
          ...step,
          path: pointerOf(step.path),
          from: pointerOf(step.from),
        }));
        headers = STEPS;
        try {
          data = steps.reduce(stepped, data);
        } catch (error) {
          status = Number((error as Error).message);
        }
      }
      const label = JSON.stringify(body);
      expect((await send('PATCH /boxes/1', label, headers)).status, label).toBe(status);
      expect(isDeepStrictEqual((await ok('GET /boxes/1')).data, data), label).toBe(true);
      outcomes.add(status);
    }
    expect([...outcomes].sort()).toEqual([200, 400, 409]);
  });
});
