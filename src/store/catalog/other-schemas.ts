import type { Api, Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { isBinary, keyword, outline } from '../../schema/outline.js';
import { getOwn, isRecord } from '../../util/values.js';
import { holdsData, propertiesOf, type Drafts, type ModelDraft } from './model-builder.js';
import { modelMark, modelNameOf } from './model-name.js';
import { addOtherSide } from './pairs.js';

const bodiesOf = ({ body }: Operation): Schema[] =>
  body?.content.flatMap(({ schema }) => schema ?? []) ?? [];

const answersOf = ({ responses }: Operation): Schema[] =>
  ['200', '201'].flatMap((status) => responses.get(status)?.content[0]?.schema ?? []);

/** The model that a schema extends, or that its name starts with, as `BookDetail` does. */
function viewedModel(schema: Schema, drafts: Drafts): ModelDraft | undefined {
  const own = outline(schema).parts.find(({ name }) => name !== undefined)?.name;
  const [longest] = [...drafts.keys()]
    .filter((name) => own?.startsWith(name))
    .sort((a, b) => b.length - a.length);
  return drafts.get(modelNameOf(schema) ?? longest ?? '');
}

/** A model may show as a URL what its requests upload. */
export function findUploads(drafts: Drafts, apis: readonly Api[]): void {
  for (const operation of apis.flatMap(({ operations }) => operations)) {
    const [answer] = answersOf(operation);
    const draft = answer && viewedModel(answer, drafts);
    if (!draft?.model.managed) continue;
    for (const [name, sent] of bodiesOf(operation).flatMap((body) => [
      ...outline(body).properties,
    ])) {
      const property = draft.properties.get(name);
      if (property?.type !== 'string' || property.relation || !isBinary(sent)) continue;
      if (holdsData(property) && /^ur[il]/.test(keyword(property.schema, 'format') ?? '')) {
        property.type = 'file';
      }
    }
  }
}

/** Gives a model the reverse side of a relation that only one of its views shows. */
export function findShownSides(drafts: Drafts, apis: readonly Api[]): void {
  const sides = propertiesOf(drafts).filter((side) => side.target && holdsData(side));
  if (sides.length === 0) return;
  const views = apis.flatMap(({ schemas, operations }) => [
    ...[...schemas.values()].filter((schema) => !modelMark(schema)),
    ...operations.flatMap((operation) => [...bodiesOf(operation), ...answersOf(operation)]),
  ]);
  for (const view of views) {
    const viewed = viewedModel(view, drafts);
    const { properties } = outline(view);
    // An envelope, such as `AuthorBooks`, has nothing of the model's own.
    const isView = [...properties.keys()].some((name) => viewed?.properties.has(name));
    for (const [name, schema] of properties) {
      const { items, parts } = outline(schema);
      const word = parts.map((part) => part['x-relation']).find(Boolean);
      const stated = (key: string): unknown => (isRecord(word) ? getOwn(word, key) : undefined);
      const model =
        stated('model') ?? (typeof word === 'string' ? word : items && modelNameOf(items));
      const inverse = stated('inverse');
      const [side, other] = sides.filter(
        (each) =>
          each.owner.model.name === model &&
          (inverse ? each.name === inverse : isView && items && each.target === viewed),
      );
      if (side && !other && !side.partner && !side.target!.properties.has(name)) {
        addOtherSide(side, name);
      }
    }
  }
}
