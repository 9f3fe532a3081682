// Relaxes a request's schema where a standard action needs less than the document says.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestBody } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { holdsSteps } from '../../http/body/patch-types.js';
import { MULTIPART_TYPE } from '../../http/media-type.js';
import { isBinary, isReadOnly, outline } from '../../schema/outline.js';
import { asStoredFile } from '../../schema/stored-file.js';
import { isRelation } from '../../store/model.js';
import { bodyLayoutOf, declaredProperties, itemOf } from '../mapping/body-layout.js';
import type { PathStep } from '../mapping/field-mapping.js';
import { inverseOf, pathLookupsOf } from '../mapping/path-lookups.js';
import { isPartialAction } from '../mapping/viewset-settings.js';
import { dependsOnCaller } from './field-limits.js';
import { writeModeOf } from './write-mode.js';
import type { WritePlan } from './write-plan.js';

type SchemaEdit = (schema: Schema) => Schema;

const same = (a: unknown, b: unknown): boolean =>
  a === b || (Array.isArray(a) && Array.isArray(b) && a.every((item, at) => item === b[at]));

/** Changes a schema and all that apply with it. What stays the same is not copied. */
function everyPart(schema: Schema, change: SchemaEdit, above: readonly Schema[] = []): Schema {
  if (above.includes(schema)) return schema;
  const inner: SchemaEdit = (part) => everyPart(part, change, [...above, schema]);
  const { ref, allOf, anyOf, oneOf, discriminator } = schema;
  const unions = discriminator ? {} : { anyOf: anyOf?.map(inner), oneOf: oneOf?.map(inner) };
  const parts = Object.entries({ ref: ref && inner(ref), allOf: allOf?.map(inner), ...unions });
  const changed = parts.filter(([name, part]) => !same(part, schema[name as 'ref']));
  return change(changed.length > 0 ? { ...schema, ...Object.fromEntries(changed) } : schema);
}

function atProperty(schema: Schema, name: string, change: SchemaEdit): Schema {
  return everyPart(schema, (part) => {
    const before = part.properties?.get(name);
    const after = before && change(before);
    if (!after || after === before) return part;
    return { ...part, properties: new Map(part.properties).set(name, after) };
  });
}

/** Changes the schema of a row, whether the value is one row or a list of them. */
function atRows(schema: Schema, change: SchemaEdit): Schema {
  if (!itemOf(schema)) return change(schema);
  return everyPart(schema, (part) => {
    const items = part.items && change(part.items);
    return items === part.items ? part : { ...part, items };
  });
}

function notRequiring(schema: Schema, lifted: (name: string) => boolean): Schema {
  return everyPart(schema, (part) =>
    part.required?.some(lifted)
      ? { ...part, required: part.required.filter((name) => !lifted(name)) }
      : part,
  );
}

const withoutDefault: SchemaEdit = (schema) =>
  everyPart(schema, (part) =>
    part.default === undefined ? part : { ...part, default: undefined },
  );

/** A default would replace the files that a request does not mention. */
const takingLinks: SchemaEdit = (schema) =>
  atRows(withoutDefault(schema), (one) => (isBinary(one) ? asStoredFile(one) : one));

interface Relaxations {
  /** The fields that get their values from the path, or from the row around this one. */
  readonly supplied: readonly (PathStep | undefined)[];
  /** The body says which stored row is meant. */
  readonly identified: boolean;
  readonly partial: boolean;
  /** A browser sends nothing for a file input that was left alone, and the row keeps its file. */
  readonly keepsFiles: boolean;
  readonly endpoint: Endpoint;
}

function adjust(
  schema: Schema,
  plan: WritePlan,
  needs: Relaxations,
  trail: readonly PathStep[],
): Schema {
  const lifted = plan.inputs
    .filter(({ field }) => needs.supplied.includes(field))
    .map(({ name }) => name);
  const [identity] = plan.identities;
  const declared = identity && declaredProperties(schema).get(identity.name);
  let adjusted = schema;
  if (needs.identified && declared && isReadOnly(declared)) {
    lifted.push(identity.name);
    const type = [...(outline(declared).types ?? ['string', 'integer'])];
    adjusted = atProperty(adjusted, identity.name, () => ({ type }));
  }
  for (const { name, field } of plan.inputs) {
    if (!dependsOnCaller(needs.endpoint, field, trail.length > 0)) continue;
    lifted.push(name);
    adjusted = atProperty(adjusted, name, withoutDefault);
  }
  for (const { name, field } of plan.inputs) {
    if (field.kind !== 'column' || field.type !== 'file') continue;
    if (needs.keepsFiles && trail.length === 0) lifted.push(name);
    adjusted = atProperty(adjusted, name, takingLinks);
  }
  const writable = (name: string): boolean =>
    !isReadOnly(declaredProperties(schema).get(name) ?? {});
  lifted.push(...plan.serverSet.filter(writable));
  adjusted = notRequiring(adjusted, (name) => needs.partial || lifted.includes(name));
  for (const { name, field, nested } of plan.inputs) {
    if (!nested || !isRelation(field) || trail.includes(field)) continue;
    const inner = { ...needs, supplied: [inverseOf(field)], identified: true, partial: false };
    adjusted = atProperty(adjusted, name, (property) =>
      atRows(property, (row) => adjust(row, nested(), inner, [...trail, field])),
    );
  }
  return adjusted;
}

/**
 * A request's schema as a standard action reads it. Bulk and nested rows keep their `readOnly`
 * keys, which say which row is meant, and nothing is required that the server supplies.
 */
export function relaxedSchemaOf(
  endpoint: Endpoint,
  schema: Schema,
  partial: boolean,
  type?: string,
): Schema {
  const mode = writeModeOf(endpoint)!;
  const { parents, lookups } = pathLookupsOf(endpoint);
  const needs: Relaxations = {
    supplied: [parents.at(-1)?.up, ...(mode.single ? [] : lookups).map(({ field }) => field)],
    identified: !mode.single && mode.verb !== 'create',
    partial,
    keepsFiles: mode.verb === 'update' && type === MULTIPART_TYPE,
    endpoint,
  };
  const rows: SchemaEdit = (at) => atRows(at, (row) => adjust(row, mode.plan, needs, []));
  const { wrapper } = bodyLayoutOf(schema, mode.plan.model);
  return wrapper ? atProperty(schema, wrapper, rows) : rows(schema);
}

/** The request's body with each of its schemas relaxed, unless that changes none. */
export function bodyFor(endpoint: Endpoint): RequestBody | undefined {
  const { body } = endpoint.operation;
  if (!writeModeOf(endpoint) || !body) return undefined;
  const content = body.content.map((media) => {
    if (!media.schema || holdsSteps(media, body)) return media;
    const schema = relaxedSchemaOf(
      endpoint,
      media.schema,
      isPartialAction(endpoint.action),
      media.type,
    );
    return schema === media.schema ? media : { ...media, schema };
  });
  return same(content, body.content) ? undefined : { ...body, content };
}
