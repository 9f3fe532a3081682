// Turns what a client sent for one column into the value to store.
import { isDeepStrictEqual } from 'node:util';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import { essenceOf, FORM_TYPE, MULTIPART_TYPE } from '../../http/media-type.js';
import type { Issue, SchemaCompiler, Validator } from '../../schema/compiler-types.js';
import { hasType } from '../../schema/outline.js';
import { isRelation, type ColumnField } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { pointerStep, setOwn } from '../../util/values.js';
import { toStoredValue } from '../mapping/url-params.js';
import { comparable } from '../serializers/row-identifiers.js';
import { validateFiles } from './file-values.js';
import type { ValidationState } from './validation-state.js';
import type { WritableField } from './write-plan.js';

const validatorOf = perPair((field: ColumnField, schemas: SchemaCompiler): Validator | undefined =>
  schemas.reviver(field.schema) ? undefined : schemas.request(field.schema, { defaults: false }),
);

/** A request's schema may be looser than the model's, but what is stored must fit the model's. */
function issuesIn(field: ColumnField, value: unknown, schemas: SchemaCompiler): readonly Issue[] {
  const { schema, type } = field;
  const isOwnType =
    typeof value === 'number'
      ? type === 'integer' || type === 'number'
      : typeof value === 'string' && hasType(schema, 'string');
  if (!isOwnType || field.hashid) return [];
  return validatorOf(field, schemas)?.(value) ?? [];
}

/**
 * Whether a value is the stored one as a client gets it, where that differs: a form has no null,
 * and an answer leaves out the members of an object that its schema does not show.
 */
function isAsShown(
  { endpoint, raw }: RequestContext,
  { field, schema }: WritableField,
  stored: unknown,
  sent: unknown,
): boolean {
  if (stored === null && sent === '') {
    const type = essenceOf(String(raw.headers['content-type']));
    return [FORM_TYPE, MULTIPART_TYPE].includes(type) && hasType(schema, 'null');
  }
  if (typeof stored !== 'object' || !stored || !('type' in field) || field.type !== 'json') {
    return false;
  }
  return (
    !field.writeOnly && isDeepStrictEqual(endpoint.runtime.schemas.shaper(schema)(stored), sent)
  );
}

export function validateColumn(
  property: WritableField,
  change: RowChange,
  state: ValidationState,
): void {
  const { name, field, schema } = property;
  if (isRelation(field)) return;
  if (field.type === 'file') return validateFiles(property, field, change, state);
  const { faults, ctx } = state;
  const { input, pointer, row, values } = change;
  const value =
    row && isAsShown(ctx, property, row[field.name], input[name]) ? row[field.name] : input[name];
  const issues =
    schema === field.schema ? [] : issuesIn(field, value, ctx.endpoint.runtime.schemas);
  if (issues.length > 0) return faults.add(pointer + pointerStep(name), issues);
  if (!row || field !== field.model.key) return setOwn(values, field.name, value);
  const key = toStoredValue(ctx.endpoint.runtime, field, value);
  if (key !== undefined && comparable(field, key) === comparable(field, row[field.name])) return;
  faults.add(pointer + pointerStep(name), 'Is the key of this row, and cannot be changed.');
}
