import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { isReadOnly, keyword, outline } from '../../schema/outline.js';
import type { Effect } from '../../schema/stated.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import { relationsSetBy } from '../../store/generic-relations.js';
import { isPasswordField, isStored, type Relation } from '../../store/model.js';
import { groupBy } from '../../util/collections.js';
import { areParts } from '../access/nestings.js';
import { bodyLayoutOf, declaredProperties } from '../mapping/body-layout.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { writtenSchemaOf } from '../patches/patch-schema.js';
import { writeModeOf, type WriteMode } from '../writes/write-mode.js';
import type { WritePlan } from '../writes/write-plan.js';
import { isLeftToCode } from './own-code.js';
import {
  describeField,
  isGuessed,
  LEFT_TO_CODE,
  pathInto,
  prefixOf,
  stated,
  type PropertyEffect,
} from './property-effect.js';

// What a standard action does with each property of its request.

function unstoredEffect(endpoint: Endpoint, name: string, schema: Schema): Effect | undefined {
  const { validators = {}, rules = [] } = endpoint.viewset ?? {};
  if (isReadOnly(schema)) return stated('is read-only, and ignored');
  if (Object.hasOwn(validators, name) || rules.some(({ fields }) => fields.includes(name))) {
    return stated('is checked by a validator or a rule, and not stored');
  }
  if (keyword(schema, 'x-bind') === false) return stated('is not stored');
  return isLeftToCode(endpoint, name, 'request') ? LEFT_TO_CODE : undefined;
}

function rowEffects(
  endpoint: Endpoint,
  plan: WritePlan,
  prefix: string,
  above: readonly WritePlan[],
): PropertyEffect[] {
  const { model, inputs, identities } = plan;
  const mode = writeModeOf(endpoint)!;
  const isNamed = above.length > 0 || (!mode.single && mode.verb !== 'create');
  const { up } = pathLookupsOf(endpoint).parents.at(-1) ?? {};

  const effects = [...declaredProperties(plan.schema)].flatMap(
    ([name, schema]): PropertyEffect[] => {
      const at = { path: prefix + name, schema, model };
      const input = inputs.find((each) => each.name === name);
      if (!input) {
        const field = model.fields.get(name);
        if (isStored(field) && field.auto && isReadOnly(schema)) {
          return [
            {
              ...at,
              effect: stated(
                `is set to the ${field.auto === 'user' ? 'caller' : 'time'} by the server`,
              ),
            },
          ];
        }
        const identity = identities.find((each) => each.name === name)?.field;
        // A request that has a schema of its own, and a key in it, expects that key to be stored.
        const isOffered =
          mode.verb === 'create' && !isReadOnly(schema) && !modelNameOf(plan.schema);
        if (!identity || (!isNamed && isOffered)) {
          return [{ ...at, effect: unstoredEffect(endpoint, name, schema) }];
        }
        const own = mode.verb === 'create' ? 'is made by the server' : 'stays as it is';
        return [{ ...at, effect: stated(isNamed ? `names a stored ${model.name}` : own) }];
      }
      const { field, nested, by } = input;
      const inferred = isGuessed(name, schema, field);
      if (above.length === 0 && mode.verb === 'create' && relationsSetBy(field).includes(up!)) {
        return [{ ...at, field, effect: { does: 'is taken from the path', inferred } }];
      }
      const inner = nested?.();
      const where = describeField({ path: [field], by: inner ? undefined : by });
      const how =
        inner &&
        (areParts(field as Relation)
          ? ' that is changed or made'
          : ' that is linked as it is, or made');
      const own = {
        ...at,
        field,
        effect: {
          does: `writes ${isPasswordField(field) ? 'its hash to ' : ''}${where}${how ?? ''}`,
          inferred,
        },
      };
      if (!inner || [plan, ...above].includes(inner)) return [own];
      return [own, ...rowEffects(endpoint, inner, pathInto(at.path, schema), [...above, plan])];
    },
  );

  // A row has only the columns that its model lists.
  const open = outline(plan.schema).parts.flatMap(
    ({ additionalProperties, patternProperties = [] }) => [
      ...(additionalProperties && outline(additionalProperties).types
        ? [additionalProperties]
        : []),
      ...[...patternProperties].map(([, schema]) => schema),
    ],
  );
  const effect = isLeftToCode(endpoint, 'body', 'request') ? LEFT_TO_CODE : undefined;
  return [...effects, ...open.map((schema) => ({ path: `${prefix}*`, schema, model, effect }))];
}

function bodyEffects(endpoint: Endpoint, mode: WriteMode, schema: Schema): PropertyEffect[] {
  const { plan, wrapper, verb, single, by } = mode;
  const layout = bodyLayoutOf(schema, plan.model);
  const takesRows =
    wrapper === layout.wrapper && !(single && verb !== 'create' && verb !== 'update');
  const around = [...(wrapper === undefined && takesRows ? [] : declaredProperties(schema))].map(
    ([name, property]): PropertyEffect => {
      const does = takesRows
        ? 'holds the rows'
        : `names rows by their ${by === 'url' ? 'URL' : by?.name}`;
      const inferred = keyword(property, 'x-bind') === undefined;
      const effect =
        name === wrapper ? { does, inferred } : unstoredEffect(endpoint, name, property);
      return { path: name, schema: property, effect };
    },
  );
  const hasRows = takesRows && declaredProperties(layout.rowSchema).size > 0;
  return [...around, ...(hasRows ? rowEffects(endpoint, plan, prefixOf(layout), []) : [])];
}

/** Empty unless the endpoint is a standard write. Each media type's properties are listed once. */
export function requestEffects(endpoint: Endpoint): PropertyEffect[] {
  const mode = writeModeOf(endpoint);
  const main = mode && writtenSchemaOf(endpoint);
  if (!main) return [];
  const all = [[main, mode] as const, ...mode.others].flatMap(([schema, each]) =>
    bodyEffects(endpoint, each, schema),
  );
  return [...groupBy(all, ({ path }) => path).values()].map(([first]) => first!);
}
