// Builds the catalog: every `x-model` schema as a `Model`, with its fields and relations.
import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { isStored, type Catalog, type ColumnField } from '../model.js';
import { connectFields } from './connect-fields.js';
import { checkStorageNames, resolveOrdering, resolveUniqueSets } from './constraints.js';
import { addArms } from './generic-arms.js';
import { pairRelations } from './inverse-relations.js';
import { checkExtensions, makeField } from './make-field.js';
import { createModelBuilders, type ModelBuilder } from './model-builder.js';
import { addReverseSides, findUploads } from './other-schemas.js';
import { chooseKey } from './primary-key.js';
import {
  findAliasesByColumn,
  findAliasesByName,
  findSourcePaths,
  findTargets,
  mergeAliasOptions,
} from './relation-targets.js';
import { markServerSet } from './server-set.js';

function makeFields({ model, properties, key }: ModelBuilder, diagnostics: Diagnostics): void {
  for (const property of properties.values()) {
    property.field = makeField(property);
    checkExtensions(property, diagnostics);
  }
  model.fields = new Map([...properties].map(([name, { field }]) => [name, field!]));
  model.stored = [...model.fields.values()].filter(isStored);
  model.key = key?.field as ColumnField | undefined;
}

/** Builds the models of the documents. The result is usable only if `diagnostics` got no errors. */
export function buildCatalog(apis: readonly Api[], diagnostics: Diagnostics): Catalog {
  const builders = createModelBuilders(apis, diagnostics);
  const models = [...builders.values()];
  for (const builder of models) {
    chooseKey(builder, apis, diagnostics);
    findSourcePaths(builder);
  }
  for (const builder of models) addArms(builder, builders);
  findTargets(builders, apis, diagnostics);
  for (const builder of models) {
    findAliasesByColumn(builder);
    findAliasesByName(builder);
    mergeAliasOptions(builder);
  }
  pairRelations(builders, diagnostics);
  addReverseSides(builders, apis);
  findUploads(builders, apis);
  for (const builder of models) {
    makeFields(builder, diagnostics);
    resolveUniqueSets(builder, diagnostics);
  }
  connectFields(builders, diagnostics);
  for (const builder of models) resolveOrdering(builder, builders, diagnostics);
  checkStorageNames(builders, diagnostics);
  const catalog = new Map(models.map(({ model }) => [model.name, model]));
  markServerSet(apis, catalog);
  return catalog;
}
