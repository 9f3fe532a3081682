import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { holdsSteps } from '../../http/body/patch-types.js';
import { bestMatch, OCTET_STREAM, parseMediaType } from '../../http/media-type.js';
import { outline } from '../../schema/outline.js';
import { statedRole } from '../../schema/stated.js';
import type { Model } from '../../store/model.js';
import { wordsOf } from '../../util/case.js';
import { perPair } from '../../util/collections.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import {
  bodyLayoutOf,
  dataSchemaOf,
  declaredProperties,
  isWrapperName,
  itemOf,
  objectBranchOf,
  showsModel,
} from '../mapping/body-layout.js';
import { mappingOf, type Identifier } from '../mapping/field-mapping.js';
import { isAnyFormOf, isNameOf } from '../mapping/name-matching.js';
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
  /** The same for each media type that has a schema of its own, as a form with a file may. */
  readonly others: ReadonlyMap<Schema, WriteMode>;
}

/** `{ days: 30 }` must not delete row 30. */
function namesRows(name: string, model: Model): boolean {
  const last = wordsOf(name).at(-1) ?? '';
  const names = [model.name, ...model.unique.flat().map((field) => field.name)];
  return (
    /^(id|pk|key|uuid|url|link|href)s?$/.test(last) ||
    isWrapperName(name, model) ||
    names.some((each) => isAnyFormOf(last, each) || isAnyFormOf(name, each))
  );
}

/** A body such as `{ ids: [1, 2] }` or `{ tag_id: 1 }` only names rows. */
function namingProperty(
  schema: Schema,
  plan: WritePlan,
  deletes: boolean,
): [string, Schema] | undefined {
  const properties = [...declaredProperties(schema)];
  const stated = properties.find(([, property]) => statedRole(property, ['rows']) === 'rows');
  if (stated) return stated;
  const [only, ...others] = properties;
  if (!only || others.length > 0 || objectBranchOf(itemOf(only[1]) ?? only[1])) return undefined;
  if (statedRole(only[1], ['rows']) === false || (deletes && !namesRows(only[0], plan.model))) {
    return undefined;
  }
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

function modeOf(endpoint: Endpoint, action: string, schema: Schema | undefined): WriteMode {
  const { operation } = endpoint;
  const model = endpoint.model!;
  const verb = writeVerbOf(endpoint, action)!;
  const { wrapper, rowSchema } = schema
    ? bodyLayoutOf(schema, model)
    : { wrapper: undefined, rowSchema: undefined };
  // Without a schema, a body may hold whatever the model lets clients write.
  const plan = planWrite(model, rowSchema ?? model.schema);
  const writesFields = verb === 'create' || verb === 'update';
  const naming =
    schema && !writesFields && !wrapper
      ? namingProperty(schema, plan, verb === 'destroy')
      : undefined;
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
    others: new Map(),
  };
}

function compileWriteMode(endpoint: Endpoint, action: string): WriteMode {
  const { body } = endpoint.operation;
  const main = writtenSchemaOf(endpoint);
  const others = (body?.content ?? [])
    .flatMap((media) =>
      !holdsSteps(media, body!) && dataSchemaOf(media) ? (media.schema ?? []) : [],
    )
    .filter((schema) => schema !== main && showsModel(schema, endpoint.model!))
    .map((schema) => [schema, modeOf(endpoint, action, schema)] as const);
  return { ...modeOf(endpoint, action, main), others: new Map(others) };
}

export const modeForSchema = (mode: WriteMode, schema: Schema | undefined): WriteMode =>
  (schema && mode.others.get(schema)) ?? mode;

/** The mode for the media type that a request has sent. */
export function modeAsSent({ operation, raw, patch }: RequestContext, mode: WriteMode): WriteMode {
  if (mode.others.size === 0 || patch) return mode;
  const { type } = parseMediaType(String(raw.headers['content-type'] ?? OCTET_STREAM));
  return modeForSchema(mode, bestMatch(type, operation.body!.content)?.schema);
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
