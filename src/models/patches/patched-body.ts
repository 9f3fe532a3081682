// Turns a patched row into the body of an ordinary partial update.
import type { Row } from '../../document/register.js';
import { isReadOnly } from '../../schema/outline.js';
import { targetsMeantBy, targetsOf } from '../../store/generic-relations.js';
import { isRelation, type Relation } from '../../store/model.js';
import {
  getOwn,
  isRecord,
  memberOf,
  once,
  pointerKey,
  pointerStep,
  setOwn,
  type Fields,
} from '../../util/values.js';
import { areParts } from '../access/nestings.js';
import { declaredProperties, itemOf, mayBeNull } from '../mapping/body-layout.js';
import { toStoredValue } from '../mapping/url-params.js';
import { relatedRows } from '../rows/queries.js';
import { comparable } from '../serializers/row-identifiers.js';
import { makesLinks } from '../writes/generic-values.js';
import type { ValidationState } from '../writes/validation-state.js';
import { planWrite, type WritableField, type WritePlan } from '../writes/write-plan.js';
import { isRemoved, isSame, membersOf, originOf, plainCopyOf } from './draft.js';

/** One value of a patched row. */
export interface Place<Value = unknown> {
  readonly pointer: string;
  /** The pointer of `before`, which differs in a list whose items have moved. */
  readonly was: string;
  /** As the caller could read it. */
  readonly before: unknown;
  /** The draft. */
  readonly after: Value;
  /** What a merge patch says here. */
  readonly merged: unknown;
  /** As it is stored, with all that the caller cannot read. */
  readonly stored: () => Promise<unknown>;
}

function inside({ pointer, was, before, after, merged, stored }: Place, name: string): Place {
  return {
    pointer: pointer + pointerStep(name),
    was: was + pointerStep(name),
    before: memberOf(before, name),
    after: memberOf(after, name),
    merged: memberOf(merged, name),
    stored: async () => memberOf(await stored(), name),
  };
}

/** The items of a list. One that was there before is known by its origin, wherever it is now. */
function itemsIn(
  { pointer, was, before, after }: Place<unknown[]>,
  storedAt: (index: number) => Promise<unknown>,
): Place[] {
  const indexes = new Map((Array.isArray(before) ? before : []).map((item, at) => [item, at]));
  return after.map((item, at) => {
    const index = indexes.get(originOf(item));
    return {
      pointer: `${pointer}/${at}`,
      was: `${was}/${index}`,
      before: index === undefined ? undefined : originOf(item),
      after: item,
      merged: undefined,
      stored: async () => (index === undefined ? undefined : storedAt(index)),
    };
  });
}

const holdsList = (place: Place): place is Place<unknown[]> => Array.isArray(place.after);

/** Whether this is the object that was here, changed or not, and not one that was put in its place. */
const goesOn = (place: Place): place is Place<Fields> =>
  isRecord(place.after) &&
  (isRecord(place.merged) || (isRecord(place.before) && originOf(place.after) === place.before));

/** A member that the caller cannot read is not in `before`, so its removal is no difference. */
function removesAny(draft: unknown): boolean {
  if (typeof draft !== 'object' || draft === null) return false;
  return Object.values(draft).some((member) => member === undefined || removesAny(member));
}

function isSent(row: Place<Fields>, name: string): boolean {
  const { before, after, merged } = inside(row, name);
  return (
    merged !== undefined ||
    isRemoved(row.after, name) ||
    !isSame(before, after) ||
    removesAny(after)
  );
}

/**
 * The body is made in two steps. `row` gives complete values, as far as the caller can read them,
 * for the schema to check. `finish` then adds what they cannot read, and drops what did not change.
 */
export class PatchedBody {
  readonly #later: (() => unknown)[] = [];
  /** By pointer, the objects that go on. */
  readonly #kept = new Map<string, Place<Fields>>();
  readonly #cleared = new Set<string>();

  constructor(private readonly state: ValidationState) {}

  /** The members of a row that the patch sends, or with `alsoShown` these others too. */
  row(plan: WritePlan, place: Place<Fields>, alsoShown?: (name: string) => boolean): Fields {
    const body: Fields = {};
    if (goesOn(place)) this.#kept.set(place.pointer, place);
    for (const name of Object.keys(place.after)) {
      if (!isSent(place, name) && !alsoShown?.(name)) continue;
      const input = plan.inputs.find((each) => each.name === name);
      const member = inside(place, name);
      if (member.after === undefined) {
        if (input) this.#clear(input, body, member.pointer);
      } else if (input && isRelation(input.field)) {
        setOwn(body, name, this.#relation(input, input.field, place, member));
      } else if (input && makesLinks(this.state.ctx.endpoint, input.field)) {
        setOwn(body, name, this.#link(input, member));
      } else {
        const column = input?.field.name ?? name;
        const stored = async (): Promise<unknown> => memberOf(await place.stored(), column);
        setOwn(body, name, this.#json({ ...member, stored }));
      }
    }
    return body;
  }

  /**
   * Whether the patch is not to blame that a required member is absent: it is cleared, or the
   * caller cannot read it. `wasMissing` tells that of a pointer into the row before the patch.
   */
  excuses(pointer: string, wasMissing: (pointer: string) => boolean): boolean {
    if (this.#cleared.has(pointer)) return true;
    const cut = pointer.lastIndexOf('/');
    const kept = this.#kept.get(pointer.slice(0, cut));
    if (!kept || isRemoved(kept.after, pointerKey(pointer.slice(cut + 1)))) return false;
    return wasMissing(kept.was + pointer.slice(cut));
  }

  async finish(): Promise<void> {
    for (const work of this.#later) await work();
  }

  /** Removing a property leaves the field as a PUT without it would, and empties a list of rows. */
  #clear({ name, field, schema, required }: WritableField, body: Fields, pointer: string): void {
    if (isRelation(field) && field.many) return setOwn(body, name, []);
    const nullable = !('nullable' in field) || field.nullable;
    if (nullable && mayBeNull(schema)) return setOwn(body, name, null);
    const fallback = field.kind === 'column' ? field.default : undefined;
    this.#cleared.add(pointer);
    if (required || (!nullable && fallback === undefined)) {
      this.state.faults.add(pointer, { code: 'required', message: 'Cannot be removed.' });
    } else {
      this.#later.push(() => setOwn(body, name, fallback ?? null));
    }
  }

  /** A value in a column. Its stored members stay unless the patch removes them. */
  #json(place: Place): unknown {
    if (holdsList(place) && Array.isArray(place.before)) {
      const stored = once(place.stored);
      const items = itemsIn(place, async (index) => ((await stored()) as unknown[])[index]);
      return items.map((item) => this.#json(item));
    }
    if (!goesOn(place)) return plainCopyOf(place.after);
    this.#kept.set(place.pointer, place);
    const value = Object.fromEntries(
      membersOf(place.after).map(([name]) => [name, this.#json(inside(place, name))]),
    );
    this.#later.push(async () => {
      const stored = await place.stored();
      for (const [name, member] of isRecord(stored) ? membersOf(stored) : []) {
        const isGone = isRemoved(place.after, name);
        if (!isGone && !Object.hasOwn(value, name)) setOwn(value, name, member);
      }
    });
    return value;
  }

  /** The target of a generic relation. Of the old row, nothing may stay that would name it. */
  #link({ field, schema }: WritableField, place: Place): unknown {
    const after = plainCopyOf(place.after);
    if (!goesOn(place) || !isRecord(place.before)) return after;
    const targets = targetsOf(field, schema);
    const tag = targets[0]?.tag?.name;
    const identities = targets.flatMap(
      ({ arm, schema: own }) => planWrite(arm.target, own).identities,
    );
    const isName = (name: string): boolean => identities.some((each) => each.name === name);
    const sent = Object.keys(place.after).filter((name) => isSent(place, name));
    const known = declaredProperties(targetsMeantBy(targets, place.before)[0]?.schema ?? {});
    const isOtherModel = sent.some((name) => !known.has(name));
    const changed = sent.find(
      (name) => !isSame(memberOf(after, name), memberOf(place.before, name)),
    );
    if (
      changed !== undefined &&
      !isOtherModel &&
      !sent.some((name) => name === tag || isName(name))
    ) {
      const message = 'This row is shared, so it can be replaced here but not changed.';
      this.state.faults.add(place.pointer + pointerStep(changed), message);
    }
    const stays = (name: string): boolean =>
      name === tag || sent.includes(name) || (isName(name) ? !sent.some(isName) : !isOtherModel);
    return Object.fromEntries(Object.entries(after as Fields).filter(([name]) => stays(name)));
  }

  #relation(input: WritableField, relation: Relation, owner: Place, place: Place): unknown {
    const { ctx } = this.state;
    const rows = once(async (): Promise<readonly Row[]> => {
      const row = (await owner.stored()) as Row | undefined;
      return row ? (await relatedRows(ctx, relation, [row]))[0]! : [];
    });
    if (!holdsList(place)) {
      return this.#related(input, relation, { ...place, stored: async () => (await rows())[0] });
    }
    const storedAt = async (index: number): Promise<Row | undefined> => {
      const shown = (place.before as unknown[])[index];
      const { name, field } = identityIn(input.nested!(), shown) ?? {};
      if (!field) return (await rows())[index];
      const value = toStoredValue(ctx.endpoint.runtime, field, memberOf(shown, name!));
      const wanted = comparable(field, value);
      return (await rows()).find((row) => comparable(field, row[field.name]) === wanted);
    };
    const items = itemsIn(place, storedAt);
    if (input.nested && areParts(relation)) this.#refuseTwins(input.nested(), items);
    return items.map((item) => this.#related(input, relation, item));
  }

  /** The copy of a part has its key, so it would change that row and add none. */
  #refuseTwins(plan: WritePlan, items: readonly Place[]): void {
    const seen = new Set<string>();
    for (const { after, pointer } of items) {
      const { name } = identityIn(plan, after) ?? {};
      if (name === undefined) continue;
      const key = JSON.stringify([name, memberOf(after, name)]);
      const fault = { code: 'unique', message: 'Is in the list twice.' };
      if (seen.has(key)) this.state.faults.add(pointer + pointerStep(name), fault);
      seen.add(key);
    }
  }

  #related(input: WritableField, relation: Relation, place: Place): unknown {
    const plan = input.nested?.();
    if (!isRecord(place.after)) return plainCopyOf(place.after);
    if (!plan) {
      // The answer shows objects where the request takes keys.
      const by = input.by === 'url' ? input.by : input.by!.name;
      const key = isSame(place.before, place.after) ? memberOf(place.before, by) : undefined;
      return key ?? plainCopyOf(place.after);
    }
    const row = place as Place<Fields>;
    const stored = (): Promise<undefined> => Promise.resolve(undefined);
    if (!goesOn(place)) return this.row(plan, { ...row, before: undefined, stored });

    const sent = Object.keys(row.after).filter((name) => isSent(row, name));
    const identity = identityIn(plan, row.before);
    const isPart = areParts(relation);
    const changes = (name: string): boolean =>
      !isSame(getOwn(row.after, name), memberOf(row.before, name));
    const namesOther = isPart
      ? identity?.field === plan.model.key && changes(identity!.name)
      : plan.identities.some(({ name }) => sent.includes(name));
    const changed = sent.find(changes);
    if (!isPart && !namesOther && identity && changed !== undefined) {
      const message = `This ${plan.model.name} is shared, so it can be replaced here but not changed.`;
      this.state.faults.add(row.pointer + pointerStep(changed), message);
    }
    const declared = declaredProperties(itemOf(input.schema) ?? input.schema);
    const isInput = (name: string): boolean =>
      name === identity?.name ||
      (declared.has(name) ? !isReadOnly(declared.get(name)!) : declared.size === 0);
    // A row that nothing names is made anew, and needs all of its values.
    const isFound = (identity && !changes(identity.name)) || (isPart && !relation.many);
    const body = this.row(plan, isFound && !namesOther ? row : { ...row, stored }, isInput);
    if (isPart && !identity) {
      this.#later.push(async () => this.state.patchedRows.set(body, (await place.stored()) as Row));
    }
    const needed = new Set(namesOther ? sent : [...sent, identity?.name]);
    if (namesOther || isFound) {
      this.#later.push(() => {
        if (!namesOther && identity && !Object.hasOwn(body, identity.name)) return;
        for (const name of Object.keys(body)) if (!needed.has(name)) delete body[name];
      });
    }
    return body;
  }
}

const identityIn = (
  { identities }: WritePlan,
  shown: unknown,
): WritePlan['identities'][number] | undefined =>
  identities.find(({ name }) => (memberOf(shown, name) ?? null) !== null);
