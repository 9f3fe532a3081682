import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { isReadOnly, keyword, outline } from '../../schema/outline.js';
import { didYouMean } from '../../util/suggest.js';
import { isInt64, type Model } from '../model.js';
import {
  createPropertyBuilder,
  holdsData,
  isGuessOff,
  type ModelBuilder,
  type PropertyBuilder,
} from './model-builder.js';
import { modelNameOf } from './model-name.js';

const NON_KEY_TYPES = new Set(['json', 'file', 'password', 'boolean']);

function addImplicitKey(builder: ModelBuilder): PropertyBuilder {
  const key = createPropertyBuilder(builder, 'id', { type: ['integer'], readOnly: true });
  const declared = [...builder.properties];
  builder.properties.clear();
  for (const [name, property] of [['id', key] as const, ...declared]) {
    builder.properties.set(name, property);
  }
  return key;
}

/**
 * A `readOnly` property such as `pk` or `bookId` is taken as the key: nothing else would fill it.
 */
function isKeyByName(property: PropertyBuilder): boolean {
  const { name, owner, readOnly, relation, type, extensions } = property;
  const bare = name.toLowerCase().replace(/[_-]/g, '');
  const fits =
    readOnly && !relation && holdsData(property) && !extensions['x-auto'] && !isGuessOff(property);
  return (
    fits &&
    ['integer', 'uuid', 'string'].includes(type) &&
    ['id', 'pk', `${owner.model.name.toLowerCase()}id`].includes(bare)
  );
}

function findKey(builder: ModelBuilder): PropertyBuilder | undefined {
  const { properties, options, model } = builder;
  if (options.key === false) return undefined;
  const named = properties.get(options.key ?? 'id');
  if (named) return properties.get(named.extensions['x-source'] ?? named.name) ?? named;
  if (options.key !== undefined && options.key !== 'id') return undefined;
  const unstated = [...properties.values()].find(
    ({ name, extensions, relation }) =>
      !relation && (extensions['x-hashid'] || name.toLowerCase() === 'id'),
  );
  if (unstated || !model.managed) return unstated;
  const mayBeKey = ({ isSparse }: PropertyBuilder): boolean =>
    !isSparse || outline(model.schema).properties.size === 0;
  return [...properties.values()].filter(mayBeKey).find(isKeyByName) ?? addImplicitKey(builder);
}

/** True where the model is created through request schemas of which none has the key. */
function isNeverSent({ name, owner }: PropertyBuilder, apis: readonly Api[]): boolean {
  const bodies = apis
    .flatMap((api) => api.operations)
    .filter(({ method, path, responses }) => {
      const response = (responses.get('201') ?? responses.get('200'))?.content[0]?.schema;
      const creates = method === 'POST' && !path.endsWith('}');
      return creates && response && modelNameOf(response) === owner.model.name;
    })
    .flatMap(({ body }) => body?.content.flatMap(({ schema }) => schema ?? []) ?? []);
  const sent = bodies.map((body) => outline(body).properties.get(name));
  return sent.length > 0 && sent.every((schema) => !schema || isReadOnly(schema));
}

function keySourceOf(key: PropertyBuilder, apis: readonly Api[]): Model['keySource'] {
  if (key.extensions['x-hashid']) return 'serial';
  const byServer = key.readOnly || isNeverSent(key, apis);
  if (key.type === 'integer') return byServer || !key.required ? 'serial' : 'client';
  if (key.type === 'uuid' || isInt64({ type: key.type, format: keyword(key.schema, 'format') })) {
    return byServer || !key.required ? 'made' : 'client';
  }
  const isId = key.name === 'id' || isKeyByName(key);
  return byServer && key.type === 'string' && isId ? 'made' : 'client';
}

/** Picks the model's key, or adds one, and decides who makes its values. */
export function chooseKey(
  builder: ModelBuilder,
  apis: readonly Api[],
  diagnostics: Diagnostics,
): void {
  const { model, options, properties } = builder;
  const key = findKey(builder);
  if (!key) {
    if (!model.managed && !options.key) return;
    const hint = didYouMean(String(options.key), properties.keys());
    diagnostics.error('model_key_invalid', {
      message: `${model.name} has no property ${JSON.stringify(options.key)} to be its key.${hint}`,
      fix: 'Name one of its properties. Only a model with "managed: false" may have no key.',
      ...builder.location,
    });
    return;
  }
  const wrongType = NON_KEY_TYPES.has(key.type) && !key.extensions['x-hashid'];
  if (key.relation || !holdsData(key) || wrongType || key.extensions['x-source']?.includes('.')) {
    diagnostics.error('model_key_invalid', {
      message: `${key.label} cannot be a key: a key is a stored string or number, and no relation.`,
      fix: 'Give it such a type, or name another property with "x-model: { key: NAME }".',
      at: key.schema,
    });
    return;
  }
  builder.key = key;
  model.keySource = keySourceOf(key, apis);
  // A key chosen by a client could later collide with one from the sequence.
  if (model.keySource === 'serial') key.readOnly = true;
}
