import { siblingsOf, type Endpoint } from '../core/endpoint.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import type { Model } from '../store/model.js';
import { didYouMean } from '../util/suggest.js';
import { fieldPermissionsOf } from './access/field-rules.js';
import { doubtsAbout } from './explain/paths.js';
import { checkListParts } from './lists/list-checks.js';
import { answerLayoutOf } from './mapping/answer-layout.js';
import { declaredProperties, requestSchemaOf, responseSchemaOf } from './mapping/body-layout.js';
import { splitPath } from './mapping/name-matching.js';
import { pathLookupsOf } from './mapping/path-lookups.js';
import { reportOnce } from './mapping/report-once.js';
import {
  asModelViewSet,
  hasOwnCode,
  isModelAction,
  overrides,
  type ModelViewSetLike,
} from './mapping/viewset-settings.js';
import { hasObject } from './rows/objects.js';

function checkInputs(endpoint: Endpoint, model: Model): void {
  const { operation, runtime, action } = endpoint;
  const { diagnostics } = runtime;
  const tag = operation.parameters.find(({ name }) => /^if-match$/i.test(name));
  if (!hasObject(endpoint) && declaresHeader(operation, 'if-match')) {
    diagnostics.warn('parameter_unused', {
      message: `${operation.id} declares "${tag!.name}", which nothing uses.`,
      fix: 'Remove it: only an operation on one row has an ETag to compare.',
      at: tag,
    });
  }
  const { unknown, single, parents, lookups } = pathLookupsOf(endpoint);
  const isFixed = ({ name }: { name: string }): boolean =>
    name === parents.at(-1)?.up?.name || lookups.some(({ field }) => field.name === name);
  const namesOne = (): boolean => [[model.key!], ...model.unique].some((set) => set.every(isFixed));
  if (single && lookups.length > 0 && model.managed && !namesOne()) {
    const { field } = lookups.at(-1)!;
    reportOnce(endpoint, field)?.warn('lookup_not_unique', {
      message: `${operation.id} finds a ${model.name} by "${field.name}", which several rows may share.`,
      fix: 'Give it "x-unique: true", or make it the key with "x-model: { key: NAME }".',
      at: operation,
    });
  }
  for (const [name, doubt] of doubtsAbout(endpoint)) {
    diagnostics.warn('lookup_guessed', {
      message: `"${name}" in the path of ${operation.id} ${doubt}`,
      fix: 'Name the parameter "id" or after a unique field, or give it an x-source such as "isbn" or "author.id".',
      at: operation,
    });
  }
  const needsRow = action === 'retrieve' && !hasObject(endpoint);
  if (unknown.length > 0 || needsRow) {
    diagnostics.error('lookup_unknown', {
      message:
        unknown.length > 0
          ? `"${unknown[0]}" in the path of ${operation.id} names no field of ${model.name} or of a related model.`
          : `The path of ${operation.id} names no ${model.name}.`,
      fix: 'Name the parameter "id" or after a unique field, set the viewset\'s "lookup", or override getQuery() or getObject().',
      at: operation,
    });
  }
}

/** A misspelt name in a viewset would silently check, or hide, nothing. */
function checkFieldNames(endpoint: Endpoint, viewset: ModelViewSetLike, model: Model): void {
  const siblings = siblingsOf(endpoint);
  if (siblings.find((each) => each.viewset === viewset && each.handler) !== endpoint) return;
  const schemas = siblings.flatMap(({ operation }) => [
    requestSchemaOf(operation),
    responseSchemaOf(operation),
  ]);
  const rowSchemas = schemas.flatMap((schema) =>
    schema ? [schema, answerLayoutOf(schema, model).rowSchema] : [],
  );
  const known = new Set([
    ...model.fields.keys(),
    ...rowSchemas.flatMap((rowSchema) => [...declaredProperties(rowSchema).keys()]),
  ]);
  const {
    validators = {},
    rules = [],
    expand = [],
    only = [],
    exclude = [],
    lookup = [],
  } = viewset;
  const paths = [...expand, ...only, ...exclude].map((path) => splitPath(path)[0]!);
  for (const name of [
    Object.keys(validators),
    Object.keys(fieldPermissionsOf(endpoint)),
    rules.flatMap(({ fields }) => fields),
    paths,
    lookup,
  ].flat()) {
    if (known.has(name)) continue;
    endpoint.runtime.diagnostics.error('field_unknown', {
      message: `${viewset.constructor.name} names "${name}", which ${model.name} does not have.${didYouMean(name, known)}`,
      fix: 'Correct the name, or remove it.',
      at: endpoint.operation,
    });
  }
}

/** Reports what the document or the viewset asks of a model's endpoint that cannot be done. */
export function checkEndpoint(endpoint: Endpoint): void {
  const { model, action, operation, runtime } = endpoint;
  const viewset = asModelViewSet(endpoint.viewset);
  if (!viewset) return;
  if (model) {
    checkFieldNames(endpoint, viewset, model);
    checkListParts(endpoint, model);
    if (hasOwnCode(endpoint)) return;
    checkInputs(endpoint, model);
  } else if (
    viewset.model !== undefined ||
    (isModelAction(action) && !overrides(viewset, action))
  ) {
    const hint = didYouMean(viewset.model ?? '', runtime.catalog.keys());
    runtime.diagnostics.error('model_unknown', {
      message: `${viewset.constructor.name} has no model for ${operation.id}.${hint}`,
      fix: 'Give a component schema "x-model: true", and use it in the operation or name it: model = \'Book\'.',
      at: operation,
    });
  }
}
