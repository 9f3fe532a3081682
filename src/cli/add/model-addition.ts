// Builds the schema and the paths that `specset add` writes for a model.
import { FLAG_NAMES } from '../../policies/accounts/user-model.js';
import { pageSchema } from '../../store/inspect/table-operations.js';
import type { Catalog } from '../../store/model.js';
import { UsageError } from '../shared/cli-errors.js';
import {
  keySchemaOf,
  parseField,
  propertyOf,
  type FieldSpec,
  type JsonObject,
} from './field-specs.js';
import type { ModelNameForms } from './model-names.js';

/** The schema and the paths to add to the document for one model. */
export interface Addition {
  readonly schema: JsonObject;
  readonly paths: JsonObject;
}

const content = (schema: JsonObject, type = 'application/json'): JsonObject => ({
  [type]: { schema },
});

const LINK_IN_3_0 = { type: 'string', format: 'uri', nullable: true };

interface PathSettings {
  readonly key: JsonObject;
  readonly hasFiles: boolean;
  readonly nullableKeyword: boolean;
}

function crudPathsOf(
  { model, one, many, collection }: ModelNameForms,
  settings: PathSettings,
): JsonObject {
  const row = { $ref: `#/components/schemas/${model}` };
  const accepted = {
    ...(settings.hasFiles && content(row, 'multipart/form-data')),
    ...content(row),
  };
  const requestBody = { required: true, content: accepted };
  const theRow = { description: `The ${one}.`, content: content(row) };
  const operation = (action: string, summary: string, rest: JsonObject): JsonObject => ({
    operationId: `${collection}.${action}`,
    tags: [collection],
    summary,
    ...rest,
  });
  const counter = (name: string, more: JsonObject): JsonObject => ({
    name,
    in: 'query',
    schema: { type: 'integer', minimum: 1, ...more },
  });
  const page = content(pageSchema(row, settings.nullableKeyword ? LINK_IN_3_0 : undefined));
  return {
    [`/${collection}`]: {
      get: operation('list', `List ${many}`, {
        parameters: [
          counter('page', { default: 1 }),
          counter('page_size', { maximum: 100, default: 20 }),
        ],
        responses: { 200: { description: `A page of ${many}.`, content: page } },
      }),
      post: operation('create', `Create one ${one}`, { requestBody, responses: { 201: theRow } }),
    },
    [`/${collection}/{id}`]: {
      parameters: [{ name: 'id', in: 'path', required: true, schema: settings.key }],
      get: operation('retrieve', `Read one ${one}`, { responses: { 200: theRow } }),
      put: operation('update', `Replace one ${one}`, { requestBody, responses: { 200: theRow } }),
      patch: operation('partialUpdate', `Change one ${one}`, {
        requestBody,
        responses: { 200: theRow },
      }),
      delete: operation('destroy', `Delete one ${one}`, {
        responses: { 204: { description: `The ${one} is deleted.` } },
      }),
    },
  };
}

/** In a model with a password, no client may write the fields that say what a user may do. */
function withClosedFlags(fields: readonly FieldSpec[]): readonly FieldSpec[] {
  if (!fields.some(({ type }) => type === 'password')) return fields;
  const flags: readonly string[] = Object.values(FLAG_NAMES).flat();
  return fields.map((field) =>
    flags.includes(field.name)
      ? { ...field, modifiers: new Set(field.modifiers).add('readonly') }
      : field,
  );
}

/** A model and its six operations, from the field arguments of the command line. */
export function additionOf(
  names: ModelNameForms,
  texts: readonly string[],
  { catalog, nullableKeyword }: { catalog: Catalog; nullableKeyword: boolean },
): Addition {
  const fields = withClosedFlags(texts.map(parseField));
  const lowered = fields.map(({ name }) => name.toLowerCase());
  const duplicate = fields.find((_, index) => lowered.indexOf(lowered[index]!) < index);
  if (duplicate) throw new UsageError(`The field "${duplicate.name}" is given twice.`);

  const id = fields.find(({ name }) => name === 'id');
  const key = keySchemaOf(id);
  const context = { catalog, nullableKeyword, self: { name: names.model, key } };
  const properties = fields
    .filter((field) => field !== id)
    .map((field) => ({ name: field.name, ...propertyOf(field, context) }));
  const hasFiles = fields.some(({ type }) => type === 'file');
  return {
    schema: {
      'x-model': true,
      type: 'object',
      required: ['id', ...properties.filter(({ required }) => required).map(({ name }) => name)],
      properties: {
        id: { ...key, readOnly: true, ...(id?.type === 'hashid' && { 'x-hashid': true }) },
        ...Object.fromEntries(properties.map(({ name, schema }) => [name, schema])),
      },
    },
    paths: crudPathsOf(names, { key, hasFiles, nullableKeyword }),
  };
}
