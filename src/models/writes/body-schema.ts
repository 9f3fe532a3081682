// Relaxes a request's schema where a standard action needs less than the document says.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { RequestBody } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { holdsSteps } from '../../http/body/patch-types.js';
import { MULTIPART_TYPE } from '../../http/media-type.js';
import type { Validator } from '../../schema/compiler-types.js';
import { hasType, isBinary, isReadOnly, keyword, outline } from '../../schema/outline.js';
import {
  atProperty,
  everyPart,
  notRequiring,
  withoutDefault,
  type SchemaEdit,
} from '../../schema/rewrite.js';
import { asStoredFile } from '../../schema/stored-file.js';
import { variantsOf } from '../../schema/subtypes.js';
import { armsOf } from '../../store/generic-relations.js';
import { isRelation, isStored, type Relation } from '../../store/model.js';
import { perObject, perPair, remember } from '../../util/collections.js';
import { bodyLayoutOf, declaredProperties, itemOf } from '../mapping/body-layout.js';
import type { PathStep } from '../mapping/field-mapping.js';
import { inverseOf, pathLookupsOf } from '../mapping/path-lookups.js';
import { isPartialAction } from '../mapping/viewset-settings.js';
import { waitsForRow } from './absent-fields.js';
import { makesLinks } from './generic-values.js';
import { modeForSchema, writeModeOf } from './write-mode.js';
import type { WritableField, WritePlan } from './write-plan.js';

/** Changes the schema of a row, whether the value is one row or a list of them. */
function atRows(schema: Schema, change: SchemaEdit): Schema {
  if (!itemOf(schema)) return change(schema);
  return everyPart(schema, (part) => {
    const items = part.items && change(part.items);
    return items === part.items ? part : { ...part, items };
  });
}

const isFile = (field: PathStep): boolean => field.kind === 'column' && field.type === 'file';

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
  readonly keepsFiles?: boolean;
  readonly isNested: boolean;
}

/** A branch that states no type is taken for an object. */
const admitsNull = (schema: Schema): boolean =>
  variantsOf(schema).some((each) => hasType(each, 'null') || keyword(each, 'orNull'));

/** One copy for each schema, so that a tree comes round to the same one. */
const defaultless = perObject(withoutDefault);

/** Relaxes the schemas of one endpoint's rows, at any depth. */
class Relaxer {
  readonly #nested = new Map<Relation, Map<Schema, Schema>>();

  constructor(private readonly endpoint: Endpoint) {}

  row(schema: Schema, plan: WritePlan, needs: Relaxations): Schema {
    const lifted = plan.inputs
      .filter(({ field }) =>
        [field, ...armsOf(field)].some((each) => needs.supplied.includes(each)),
      )
      .map(({ name }) => name);
    const [identity] = plan.identities;
    const declared = identity && declaredProperties(schema).get(identity.name);
    let relaxed = schema;
    if (needs.identified && declared && isReadOnly(declared)) {
      lifted.push(identity.name);
      const type = [...(outline(declared).types ?? ['string', 'integer'])];
      relaxed = atProperty(relaxed, identity.name, () => ({ type }));
    }
    for (const input of plan.inputs) {
      const { name, field } = input;
      const waits = waitsForRow(this.endpoint, input, needs.isNested);
      if (waits || (needs.keepsFiles && isFile(field))) lifted.push(name);
      relaxed = atProperty(relaxed, name, (written) =>
        this.#property(waits ? defaultless(written) : written, input),
      );
    }
    const writable = (name: string): boolean =>
      !isReadOnly(declaredProperties(schema).get(name) ?? {});
    for (const name of plan.serverSet.filter(writable)) {
      lifted.push(name);
      // A request's own schema may repeat an `x-auto` property without the word.
      const field = plan.model.fields.get(name);
      if (!isStored(field) || !field.auto) continue;
      relaxed = atProperty(relaxed, name, (property) => ({ readOnly: true, ...property }));
    }
    return notRequiring(relaxed, (name) => needs.partial || lifted.includes(name));
  }

  #property(schema: Schema, { field, nested }: WritableField): Schema {
    if (isFile(field)) return takingLinks(schema);
    // The object only has to name a row, and `validateGeneric` finds out which.
    if (makesLinks(this.endpoint, field)) {
      return { type: admitsNull(schema) ? ['object', 'null'] : ['object'] };
    }
    if (!nested || !isRelation(field)) return schema;
    return atRows(schema, (row) => this.#nestedRow(row, field, nested()));
  }

  /** The result exists before it is worked out, so that the schema of a tree can refer to itself. */
  #nestedRow(schema: Schema, via: Relation, plan: WritePlan): Schema {
    const made = remember(this.#nested, via, () => new Map<Schema, Schema>());
    if (!made.has(schema)) {
      const result: { ref?: Schema } = {};
      made.set(schema, result);
      const needs = {
        supplied: [inverseOf(via)],
        identified: true,
        partial: false,
        isNested: true,
      };
      result.ref = this.row(schema, plan, needs);
    }
    return made.get(schema)!;
  }
}

const relaxerOf = perEndpoint((endpoint) => new Relaxer(endpoint));

const partialValidators = perPair((endpoint: Endpoint, isNested: boolean) =>
  perObject((plan: WritePlan): Validator => {
    const needs = { supplied: [], identified: true, partial: true, isNested };
    const schema = relaxerOf(endpoint).row(plan.schema, plan, needs);
    return endpoint.runtime.schemas.request(schema, { defaults: false, partial: true });
  }),
);

/** Checks one row of a body, of which nothing is required. */
export const partialValidatorOf = (
  endpoint: Endpoint,
  plan: WritePlan,
  isNested: boolean,
): Validator => partialValidators(endpoint, isNested)(plan);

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
    isNested: false,
  };
  const { plan } = modeForSchema(mode, schema);
  const rows: SchemaEdit = (at) => atRows(at, (row) => relaxerOf(endpoint).row(row, plan, needs));
  const { wrapper } = bodyLayoutOf(schema, plan.model);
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
  return content.every((media, at) => media === body.content[at])
    ? undefined
    : { ...body, content };
}
