import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { isStored, type Catalog, type ColumnField } from '../model.js';
import { connectFields } from './connect.js';
import { checkNames, settleOrdering, settleUnique } from './constraints.js';
import { checkWords, makeField } from './fields.js';
import { chooseKey } from './keys.js';
import { draftModels, type ModelDraft } from './model-builder.js';
import { findShownSides, findUploads } from './other-schemas.js';
import { pairRelations } from './pairs.js';
import { findPaths, findTargets, foldTwins, joinNamesakes, joinTwins } from './targets.js';

function makeFields({ model, properties, key }: ModelDraft, diagnostics: Diagnostics): void {
  for (const property of properties.values()) {
    property.field = makeField(property);
    checkWords(property, diagnostics);
  }
  model.fields = new Map([...properties].map(([name, { field }]) => [name, field!]));
  model.stored = [...model.fields.values()].filter(isStored);
  model.key = key?.field as ColumnField | undefined;
}

/** The models of the documents. It is fit to use only if `diagnostics` got no errors. */
export function buildCatalog(apis: readonly Api[], diagnostics: Diagnostics): Catalog {
  const drafts = draftModels(apis, diagnostics);
  const models = [...drafts.values()];
  for (const draft of models) {
    chooseKey(draft, apis, diagnostics);
    findPaths(draft);
  }
  findTargets(drafts, apis, diagnostics);
  for (const draft of models) {
    joinTwins(draft);
    joinNamesakes(draft);
    foldTwins(draft);
  }
  pairRelations(drafts, diagnostics);
  findShownSides(drafts, apis);
  findUploads(drafts, apis);
  for (const draft of models) {
    makeFields(draft, diagnostics);
    settleUnique(draft, diagnostics);
  }
  connectFields(drafts, diagnostics);
  for (const draft of models) settleOrdering(draft, drafts, diagnostics);
  checkNames(drafts, diagnostics);
  return new Map(models.map(({ model }) => [model.name, model]));
}
