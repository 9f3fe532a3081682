import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { outline } from '../../schema/outline.js';
import { wordsOf } from '../../util/case.js';
import { perPair } from '../../util/collections.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import {
  bodyLayoutOf,
  declaredProperties,
  itemOf,
  objectBranchOf,
} from '../mapping/body-layout.js';
import { mappingOf, type Identifier } from '../mapping/field-mapping.js';
import { isNameOf } from '../mapping/name-matching.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { changesMembers, writeVerbOf, type WriteVerb } from '../mapping/write-verbs.js';
import { writtenSchemaOf } from '../patches/patch-schema.js';
import { hasObject } from '../rows/objects.js';
import { compileWriteAnswer, type WriteAnswer } from './answer.js';
import { planWrite, type WritePlan } from './write-plan.js';

export interface WriteMode {
  readonly verb: WriteVerb;
  /** The route names the one row to act on. */
  readonly single: boolean;
  /** Absent optional fields go back to their defaults. */
  readonly replaces: boolean;
  /** An object that names no stored member describes a new one. */
  readonly makesMembers: boolean;
  /** The property of the body that holds the rows, or their names. */
  readonly wrapper: string | undefined;
  /** How the body names a row where it has no object. */
  readonly by: Identifier | undefined;
  readonly plan: WritePlan;
  readonly answer: WriteAnswer;
}

/** A body such as `{ ids: [1, 2] }` or `{ tag_id: 1 }` only names rows. */
function namingProperty(schema: Schema, plan: WritePlan): [string, Schema] | undefined {
  const [only, ...others] = declaredProperties(schema);
  if (!only || others.length > 0 || objectBranchOf(itemOf(only[1]) ?? only[1])) return undefined;
  const isField = [...plan.inputs, ...plan.identities].some(({ name }) => name === only[0]);
  return isField && !itemOf(only[1]) ? undefined : only;
}

/** Members are identified as the parent's relation shows them, or by a body's name, as `slugs`. */
function memberIdentifierOf(
  endpoint: Endpoint,
  name = '',
  schema: Schema = {},
): Identifier | undefined {
  const model = endpoint.model!;
  const last = wordsOf(name).at(-1) ?? '';
  const column = model.unique.flat().find((field) => isNameOf(last, field.name));
  if (column?.kind === 'column' && !column.writeOnly) return column;
  const { model: parent, down } = pathLookupsOf(endpoint).parents.at(-1) ?? {};
  if (!down || /^(id|pk|key)s?$/.test(last)) return model.key;
  const mapping = mappingOf(parent!, down.name, schema);
  return mapping?.kind === 'path' ? mapping.by : model.key;
}

function compileWriteMode(endpoint: Endpoint, action: string): WriteMode {
  const { operation } = endpoint;
  const model = endpoint.model!;
  const verb = writeVerbOf(endpoint, action)!;
  const schema = writtenSchemaOf(endpoint);
  const { wrapper, rowSchema } = schema
    ? bodyLayoutOf(schema, model)
    : { wrapper: undefined, rowSchema: undefined };
  // Without a schema, a body may hold whatever the model lets clients write.
  const plan = planWrite(model, rowSchema ?? model.schema);
  const writesFields = verb === 'create' || verb === 'update';
  const naming = schema && !writesFields && !wrapper ? namingProperty(schema, plan) : undefined;
  const { lookups } = pathLookupsOf(endpoint);
  const describesRow =
    outline(rowSchema ?? {}).parts.some(({ name }) => name !== undefined) ||
    plan.inputs.some(({ name }) => !plan.identities.some((identity) => identity.name === name));
  return {
    verb,
    makesMembers: describesRow && action !== 'add',
    single: verb === 'add' ? lookups.length > 0 : verb !== 'create' && hasObject(endpoint),
    replaces: /^(update|bulkUpdate)$/.test(action) && operation.method !== 'PATCH',
    wrapper: naming?.[0] ?? wrapper,
    by: memberIdentifierOf(endpoint, naming?.[0], naming?.[1] ?? rowSchema),
    plan,
    answer: compileWriteAnswer(endpoint, {
      removes: verb === 'destroy' || verb === 'remove',
      changesMembers: changesMembers({ verb }),
    }),
  };
}

/** What the endpoint's request means to a standard action, which need not be its own. */
export const writeModeFor = perPair(compileWriteMode);

/** The part of a body that holds the rows. */
export function payloadOf(
  body: unknown,
  wrapper: string | undefined,
): { value: unknown; pointer: string } {
  if (wrapper === undefined) return { value: body, pointer: '' };
  return {
    value: isRecord(body) ? getOwn(body, wrapper) : undefined,
    pointer: pointerStep(wrapper),
  };
}

/** Undefined unless the endpoint is a standard action that writes. */
export const writeModeOf = perEndpoint((endpoint) =>
  modelViewSetOf(endpoint) && writeVerbOf(endpoint)
    ? writeModeFor(endpoint, endpoint.action)
    : undefined,
);
