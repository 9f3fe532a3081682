import type { Endpoint } from '../core/endpoint.js';
import type { Runtime } from '../core/runtime.js';
import type { Schema } from '../document/json-schema.js';
import { declaredResponses } from '../http/output/declared-responses.js';
import { closure, subschemas } from '../schema/graph.js';
import { modelNameOf } from '../store/catalog/model-name.js';
import type { Model } from '../store/model.js';
import { groupBy, perPair } from '../util/collections.js';
import { didYouMean } from '../util/suggest.js';
import { isRecord } from '../util/values.js';
import { envelopeEffects } from './explain/lists.js';
import { requestEffects } from './explain/requests.js';
import { responseEffects } from './explain/responses.js';
import { dataSchemaOf } from './mapping/body-layout.js';
import { mappingOf } from './mapping/field-mapping.js';
import { reportOnce } from './mapping/report-once.js';
import { hasOwnCode, modelViewSetOf } from './mapping/viewset-settings.js';
import { isComputedInstead } from './serializers/computed.js';

// Names at start-up what the document or a viewset declares, and that has no effect.

function checkRequest(endpoint: Endpoint): void {
  for (const { path, schema, effect, model } of requestEffects(endpoint)) {
    if (effect) continue;
    const name = path.replace(/.*\./, '');
    const others = [...(model?.fields.keys() ?? [])].filter((each) => each !== name);
    const what = name === '*' ? 'properties of any name' : `"${path}"`;
    reportOnce(endpoint, schema, name)?.warn('property_unused', {
      message: `${endpoint.operation.id} accepts ${what}, which ${model ? `${model.name} does not store` : 'nothing uses'}.${didYouMean(name, others)}`,
      fix: `${model ? `Add it to ${model.name}, point it at a field with x-source, or use` : 'Use'} it in performCreate() or performUpdate(). If it is meant to be ignored, give it "x-bind: false".`,
      at: schema,
    });
  }
}

function checkResponse(endpoint: Endpoint): void {
  const { id } = endpoint.operation;
  for (const { path, schema, effect, model, field } of responseEffects(endpoint)) {
    if (effect) continue;
    const name = path.replace(/.*\./, '');
    if (field) {
      reportOnce(endpoint, field, 'unfilled')?.warn('property_unfilled', {
        message: `${id} shows "${path}", but no request, default or handler gives ${field.model.name}.${field.name} a value.`,
        fix: 'Give it a default, x-auto or x-computed, let a request write it, or set it in performCreate(). If another program sets it, give it "x-bind: false".',
        at: schema,
      });
    } else if (model) {
      reportOnce(endpoint, schema, name)?.warn('computed_missing', {
        message: `${model.name} does not store "${name}" and no viewset computes it, so answers leave it out.`,
        fix: `In the viewset of ${model.name}, write: computed = { ${name}: (row, ctx) => ... };`,
        at: schema,
      });
    } else if (endpoint.action !== 'list' || path.includes('[]')) {
      reportOnce(endpoint, schema, name)?.warn('property_unfilled', {
        message: `${id} answers with "${path}", which nothing fills.`,
        fix: 'Give it a role with x-bind, or add it in the viewset\'s after(). If it is meant to be absent, give it "x-bind: false".',
        at: schema,
      });
    }
  }
}

/** Each declaration of a property in the schemas that could show a model, by its name. */
const declarationsIn = perPair(
  ({ sites }: Runtime, model: Model): ReadonlyMap<string, [string, Schema][]> => {
    const roots = sites
      .flatMap(({ apis }) => apis)
      .flatMap(({ schemas, operations }) => [
        ...schemas.values(),
        ...operations
          .flatMap(({ responses }) => [...responses.values()])
          .flatMap(({ content }) => content.flatMap((media) => dataSchemaOf(media) ?? [])),
      ]);
    const all = closure(roots, subschemas)
      .filter((schema) => [undefined, model.name].includes(modelNameOf(schema)))
      .flatMap(({ properties = [] }) => [...properties]);
    return groupBy(all, ([name]) => name);
  },
);

function checkComputed(endpoint: Endpoint, model: Model): void {
  const viewset = modelViewSetOf(endpoint);
  const computed = viewset?.computed;
  const diagnostics = isRecord(computed) ? reportOnce(endpoint, computed) : undefined;
  if (!diagnostics) return;
  const declarations = declarationsIn(endpoint.runtime, model);
  for (const name of Object.keys(computed!)) {
    const field = model.fields.get(name);
    const isUsed = declarations.get(name)?.some(([, schema]) => {
      const mapping = mappingOf(model, name, schema);
      if (mapping?.kind === 'path') return isComputedInstead(endpoint, mapping.path[0]);
      return mapping?.kind !== 'link';
    });
    if (isUsed) continue;
    const cause = field
      ? `${model.name}.${name} is not computed, and answers show its own value.`
      : `no response has such a property.${didYouMean(name, declarations.keys())}`;
    diagnostics.warn('computed_unused', {
      message: `${viewset!.constructor.name}.computed.${name} is never used: ${cause}`,
      fix: field
        ? 'Give the property "x-computed: true" in the response\'s schema. To hide a value, use "exclude" or "fieldPermissions".'
        : 'Correct the name, or add the property to a response.',
      at: field?.schema ?? endpoint.operation,
    });
  }
}

/** The headers that a standard action sends by itself. */
const BUILT_IN_HEADER = /^(location|etag|link|content-.*|cache-control|vary|date)$/;

function checkHeaders(endpoint: Endpoint): void {
  if (hasOwnCode(endpoint)) return;
  const { operation } = endpoint;
  const responses = declaredResponses(operation);
  for (const [name, header] of responses.specFor(responses.status).headers) {
    const isFilled =
      BUILT_IN_HEADER.test(name) || envelopeEffects(endpoint).has(`header ${header.name}`);
    if (!header.required || isFilled) continue;
    reportOnce(endpoint, header)?.warn('property_unfilled', {
      message: `${operation.id} must answer with the header "${header.name}", which nothing sets.`,
      fix: "Set it in the viewset's after(), or make it optional.",
      at: header,
    });
  }
}

export function checkEffects(endpoint: Endpoint): void {
  if (!endpoint.model) return;
  checkRequest(endpoint);
  checkResponse(endpoint);
  checkHeaders(endpoint);
  checkComputed(endpoint, endpoint.model);
}
