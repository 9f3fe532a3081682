import { pageSchema } from '../../store/inspect/paths.js';
import type { Catalog } from '../../store/model.js';
import { UsageError } from '../shared/failure.js';
import { keyOf, parseField, propertyOf, type Json } from './fields.js';
import type { Names } from './names.js';

/** What a document gains with a model. */
export interface Addition {
  readonly schema: Json;
  readonly paths: Json;
}

const content = (schema: Json, type = 'application/json'): Json => ({ [type]: { schema } });

const LINK_IN_3_0 = { type: 'string', format: 'uri', nullable: true };

interface Shape {
  readonly key: Json;
  readonly hasFiles: boolean;
  readonly nullableKeyword: boolean;
}

function pathsOf({ model, one, many, collection }: Names, shape: Shape): Json {
  const row = { $ref: `#/components/schemas/${model}` };
  const accepted = { ...(shape.hasFiles && content(row, 'multipart/form-data')), ...content(row) };
  const requestBody = { required: true, content: accepted };
  const theRow = { description: `The ${one}.`, content: content(row) };
  const operation = (action: string, summary: string, rest: Json): Json => ({
    operationId: `${collection}.${action}`,
    tags: [collection],
    summary,
    ...rest,
  });
  const counter = (name: string, more: Json): Json => ({
    name,
    in: 'query',
    schema: { type: 'integer', minimum: 1, ...more },
  });
  const page = content(pageSchema(row, shape.nullableKeyword ? LINK_IN_3_0 : undefined));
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
      parameters: [{ name: 'id', in: 'path', required: true, schema: shape.key }],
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

/** A model and its six operations, from the fields as they are typed. */
export function additionOf(
  names: Names,
  texts: readonly string[],
  { catalog, nullableKeyword }: { catalog: Catalog; nullableKeyword: boolean },
): Addition {
  const fields = texts.map(parseField);
  const lowered = fields.map(({ name }) => name.toLowerCase());
  const twin = fields.find((_, index) => lowered.indexOf(lowered[index]!) < index);
  if (twin) throw new UsageError(`The field "${twin.name}" is given twice.`);

  const id = fields.find(({ name }) => name === 'id');
  const key = keyOf(id);
  const setting = { catalog, nullableKeyword, self: { name: names.model, key } };
  const properties = fields
    .filter((field) => field !== id)
    .map((field) => ({ name: field.name, ...propertyOf(field, setting) }));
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
    paths: pathsOf(names, { key, hasFiles, nullableKeyword }),
  };
}
