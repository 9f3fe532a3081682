// Writes the OpenAPI path items for an inspected table.
import { valueSchema, type OpenApiObject } from './model-schema.js';
import type { MappedTable } from './table-mapping.js';

export const PARAMETERS = {
  page: { name: 'page', in: 'query', schema: { type: 'integer', minimum: 1, default: 1 } },
  page_size: {
    name: 'page_size',
    in: 'query',
    schema: { type: 'integer', minimum: 1, maximum: 1000, default: 50 },
  },
  ordering: {
    name: 'ordering',
    in: 'query',
    description:
      'Properties to sort by, with commas between them and "-" before one that goes down.',
    schema: { type: 'string' },
  },
  search: {
    name: 'search',
    in: 'query',
    description: 'Words to find in the text.',
    schema: { type: 'string' },
  },
};

/** Query parameters that lists reserve, so that no filter can have these names. */
const RESERVED_PARAMETERS = new Set([
  ...Object.keys(PARAMETERS),
  'limit',
  'offset',
  'cursor',
  'expand',
  'only',
  'exclude',
  'format',
]);

const json = (schema: OpenApiObject): OpenApiObject => ({
  content: { 'application/json': { schema } },
});

/** A numbered page of rows. `link` is the schema of a URL that may be null. */
export function pageSchema(
  row: OpenApiObject,
  link: OpenApiObject = { type: ['string', 'null'], format: 'uri' },
): OpenApiObject {
  return {
    type: 'object',
    required: ['count', 'next', 'previous', 'results'],
    properties: {
      count: { type: 'integer' },
      next: link,
      previous: link,
      results: { type: 'array', items: row },
    },
  };
}

function listOperation(
  { properties }: MappedTable,
  collection: string,
  row: OpenApiObject,
): OpenApiObject {
  const hasText = properties.some(
    ({ schema, relation }) => schema.type === 'string' && !schema.format && !relation,
  );
  const shared = Object.keys(PARAMETERS).filter((name) => name !== 'search' || hasText);
  const filters = properties.filter(
    ({ name, relation }) => relation && !RESERVED_PARAMETERS.has(name),
  );
  return {
    operationId: `${collection}.list`,
    tags: [collection],
    parameters: [
      ...shared.map((name) => ({ $ref: `#/components/parameters/${name}` })),
      ...filters.map((each) => ({ name: each.name, in: 'query', schema: valueSchema(each) })),
    ],
    responses: { 200: { description: 'One page of rows.', ...json(pageSchema(row)) } },
  };
}

export function pathItemsOf(
  mapped: MappedTable,
  collection: string,
  model: string,
  write: boolean,
): OpenApiObject {
  const { key, creatable } = mapped;
  const row = { $ref: `#/components/schemas/${model}` };
  const list = listOperation(mapped, collection, row);
  if (!key) return { [`/${collection}`]: { get: list } };

  const operation = (
    action: string,
    status: number,
    description: string,
    takesRow = false,
  ): OpenApiObject => ({
    operationId: `${collection}.${action}`,
    tags: [collection],
    requestBody: takesRow ? { required: true, ...json(row) } : undefined,
    responses: { [status]: { description, ...(status === 204 ? {} : json(row)) } },
  });
  return {
    [`/${collection}`]: {
      get: list,
      post: write && creatable ? operation('create', 201, 'The new row.', true) : undefined,
    },
    [`/${collection}/{${key.name}}`]: {
      parameters: [{ name: key.name, in: 'path', required: true, schema: valueSchema(key) }],
      get: operation('retrieve', 200, 'The row.'),
      ...(write && {
        put: operation('update', 200, 'The changed row.', true),
        patch: operation('partial_update', 200, 'The changed row.', true),
        delete: operation('destroy', 204, 'The row is deleted.'),
      }),
    },
  };
}
