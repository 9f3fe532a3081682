// Stores a row together with the rows that are nested in its values.
import type { RequestContext } from '../../core/request-context.js';
import { prefixFaults } from '../../core/validators.js';
import type { Row } from '../../document/register.js';
import { ValidationError } from '../../http/errors.js';
import type { Key } from '../../store/database.js';
import {
  isRelation,
  modelOfRow,
  type Model,
  type Relation,
  type ReverseRelation,
} from '../../store/model.js';
import { isRecord, pointerStep, setOwn, type Fields } from '../../util/values.js';
import { areParts, isDeletedWhenLeftOut } from '../access/nestings.js';
import { notFound } from '../rows/objects.js';
import { relatedRows, rowKeyOf, rowsWithKeys } from '../rows/queries.js';
import type { WritePlan } from './write-plan.js';

/** Runs a write of one part of the body, so that its faults point into that part. */
export async function withFaultsAt<Result>(
  pointer: string,
  write: () => Result,
): Promise<Awaited<Result>> {
  try {
    return await write();
  } catch (error) {
    const moves = pointer !== '' && error instanceof ValidationError;
    throw moves ? new ValidationError(prefixFaults(pointer, error.faults)) : error;
  }
}

/** The values of a nested row, as opposed to a key or a stored row. */
const isNestedValues = (entry: unknown): entry is Fields => isRecord(entry) && !modelOfRow(entry);

/** Writes the rows of one model, with the rows that are nested in their values. */
export class RowSaver {
  constructor(
    private readonly ctx: RequestContext,
    private readonly model: Model,
    private readonly plan: WritePlan | undefined,
  ) {}

  /** Creates a row, or with `row` changes that one. */
  async save(values: Fields, row?: Row): Promise<Row> {
    const { ctx, model } = this;
    const stored: Fields = {};
    const later: [ReverseRelation, unknown][] = [];
    for (const [name, value] of Object.entries(values)) {
      const field = model.fields.get(name);
      if (value === undefined || (row && field === model.key)) continue;
      if (!field || !isRelation(field)) {
        setOwn(stored, name, value);
      } else if (field.kind !== 'reverse') {
        setOwn(stored, name, await this.#saveFirst(field, value, row));
      } else if (this.#nestedPlan(field) || [value].flat().some(isNestedValues)) {
        later.push([field, value]);
      } else {
        setOwn(stored, name, value);
      }
    }
    const [saved] = row
      ? await rowsWithKeys(ctx, model, [rowKeyOf(model, row)]).update(stored)
      : [await ctx.db.query(model.name).create(stored)];
    if (!saved) throw notFound(model);
    for (const [relation, value] of later) await this.#saveParts(relation, value, saved, row);
    return saved;
  }

  /** The rows that this one points to must be there before it. */
  async #saveFirst(relation: Relation, value: unknown, row: Row | undefined): Promise<unknown> {
    if (isNestedValues(value)) {
      return this.#saveEntry(relation, value, await this.#parts(relation, row));
    }
    if (!Array.isArray(value)) return value;
    const members: unknown[] = [];
    for (const [index, entry] of value.entries()) {
      members.push(
        isNestedValues(entry) ? await this.#saveEntry(relation, entry, new Map(), index) : entry,
      );
    }
    return members;
  }

  async #parts(relation: Relation, row: Row | undefined): Promise<Map<unknown, Row>> {
    const [rows = []] =
      row && areParts(relation) ? await relatedRows(this.ctx, relation, [row]) : [];
    return new Map(rows.map((part) => [rowKeyOf(relation.target, part), part]));
  }

  #nestedPlan(relation: Relation): WritePlan | undefined {
    return this.plan?.inputs.find(({ field, nested }) => field === relation && nested)?.nested!();
  }

  async #saveEntry(
    relation: Relation,
    values: Fields,
    parts: ReadonlyMap<unknown, Row>,
    index?: number,
  ): Promise<Row> {
    const { ctx } = this;
    const { target, name } = relation;
    const known = (ctx.savedRows ??= new Map<object, Row>());
    const saver = new RowSaver(ctx, target, this.#nestedPlan(relation));
    const pointer = pointerStep(name) + (relation.many ? `/${index}` : '');
    const row =
      known.get(values) ??
      (await withFaultsAt(pointer, () => saver.save(values, parts.get(rowKeyOf(target, values)))));
    known.set(values, row);
    return row;
  }

  async #saveParts(
    relation: ReverseRelation,
    value: unknown,
    row: Row,
    before?: Row,
  ): Promise<void> {
    const entries = value === null ? [] : [value].flat();
    const parts = await this.#parts(relation, before);
    // First, so that a new row can take a unique value of one that goes.
    await this.#dropParts(relation, entries, parts);
    const members: unknown[] = [];
    for (const [index, entry] of entries.entries()) {
      if (!isNestedValues(entry)) {
        members.push(entry);
      } else {
        const values = { ...entry, [relation.via.name]: row };
        const saved = await this.#saveEntry(relation, values, parts, index);
        this.ctx.savedRows!.set(entry, saved);
        members.push(saved);
      }
    }
    if (!entries.every(isNestedValues)) {
      await this.ctx.db.members(row, relation.name).set(members as Key[]);
    }
  }

  async #dropParts(
    relation: ReverseRelation,
    entries: readonly unknown[],
    parts: ReadonlyMap<unknown, Row>,
  ): Promise<void> {
    const { target, via } = relation;

    const listed = new Set(
      entries.map((entry) => (isRecord(entry) ? rowKeyOf(target, entry) : entry)),
    );
    const left = [...parts.keys()].filter((key) => !listed.has(key));
    if (left.length === 0) return;
    const rows = rowsWithKeys(this.ctx, target, left);
    await (isDeletedWhenLeftOut(relation) ? rows.delete() : rows.update({ [via.name]: null }));
  }
}
