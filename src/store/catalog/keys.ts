import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { isReadOnly, outline } from '../../schema/outline.js';
import { didYouMean } from '../../util/suggest.js';
import type { Model } from '../model.js';
import { draftProperty, holdsData, type ModelDraft, type PropertyDraft } from './model-builder.js';
import { modelNameOf } from './model-name.js';

const UNFIT_TYPES = new Set(['json', 'file', 'password', 'boolean']);

function addImplicitKey(draft: ModelDraft): PropertyDraft {
  const key = draftProperty(draft, 'id', { type: ['integer'], readOnly: true });
  const declared = [...draft.properties];
  draft.properties.clear();
  for (const [name, property] of [['id', key] as const, ...declared]) {
    draft.properties.set(name, property);
  }
  return key;
}

/** A `readOnly` property such as `pk` or `bookId`, which would otherwise never have a value. */
function isKeyByName(property: PropertyDraft): boolean {
  const { name, owner, readOnly, relation, type, words } = property;
  const bare = name.toLowerCase().replace(/[_-]/g, '');
  const fits = readOnly && !relation && holdsData(property) && !words['x-auto'];
  return (
    fits &&
    ['integer', 'uuid', 'string'].includes(type) &&
    ['id', 'pk', `${owner.model.name.toLowerCase()}id`].includes(bare)
  );
}

function findKey(draft: ModelDraft): PropertyDraft | undefined {
  const { properties, options, model } = draft;
  if (options.key === false) return undefined;
  const named = properties.get(options.key ?? 'id');
  if (named) return properties.get(named.words['x-source'] ?? named.name) ?? named;
  if (options.key !== undefined && options.key !== 'id') return undefined;
  const unstated = [...properties.values()].find(
    ({ name, words, relation }) => !relation && (words['x-hashid'] || name.toLowerCase() === 'id'),
  );
  if (unstated || !model.managed) return unstated;
  return [...properties.values()].find(isKeyByName) ?? addImplicitKey(draft);
}

/** True where the model is created through request schemas of which none has the key. */
function isNeverSent({ name, owner }: PropertyDraft, apis: readonly Api[]): boolean {
  const bodies = apis
    .flatMap((api) => api.operations)
    .filter(({ method, path, responses }) => {
      const answer = (responses.get('201') ?? responses.get('200'))?.content[0]?.schema;
      const creates = method === 'POST' && !path.endsWith('}');
      return creates && answer && modelNameOf(answer) === owner.model.name;
    })
    .flatMap(({ body }) => body?.content.flatMap(({ schema }) => schema ?? []) ?? []);
  const sent = bodies.map((body) => outline(body).properties.get(name));
  return sent.length > 0 && sent.every((schema) => !schema || isReadOnly(schema));
}

function keySourceOf(key: PropertyDraft, apis: readonly Api[]): Model['keySource'] {
  if (key.words['x-hashid']) return 'serial';
  const byServer = key.readOnly || isNeverSent(key, apis);
  if (key.type === 'integer') return byServer || !key.required ? 'serial' : 'client';
  if (key.type === 'uuid') return byServer || !key.required ? 'uuid' : 'client';
  const isId = key.name === 'id' || isKeyByName(key);
  return byServer && key.type === 'string' && isId ? 'uuid' : 'client';
}

/** Picks the model's key, or adds one, and decides who makes its values. */
export function chooseKey(draft: ModelDraft, apis: readonly Api[], diagnostics: Diagnostics): void {
  const { model, options, properties } = draft;
  const key = findKey(draft);
  if (!key) {
    if (!model.managed && !options.key) return;
    const hint = didYouMean(String(options.key), properties.keys());
    diagnostics.error('model_key_invalid', {
      message: `${model.name} has no property ${JSON.stringify(options.key)} to be its key.${hint}`,
      fix: 'Name one of its properties. Only a model with "managed: false" may have no key.',
      ...draft.spot,
    });
    return;
  }
  const unfitType = UNFIT_TYPES.has(key.type) && !key.words['x-hashid'];
  if (key.relation || !holdsData(key) || unfitType || key.words['x-source']?.includes('.')) {
    diagnostics.error('model_key_invalid', {
      message: `${key.label} cannot be a key: a key is a stored string or number, and no relation.`,
      fix: 'Give it such a type, or name another property with "x-model: { key: NAME }".',
      at: key.schema,
    });
    return;
  }
  draft.key = key;
  model.keySource = keySourceOf(key, apis);
  // A number chosen by a client would one day meet the sequence's.
  if (model.keySource === 'serial') key.readOnly = true;
}
