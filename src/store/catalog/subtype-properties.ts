import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { keyword, outline } from '../../schema/outline.js';
import { subtypesOf } from '../../schema/subtypes.js';
import { groupBy } from '../../util/collections.js';
import type { PropertyBuilder } from './model-builder.js';
import { modelNameOf } from './model-name.js';

// Gives a model with a discriminator the properties of its subtypes, which share its table.

/** A property that subtypes declare in different ways has a column that suits them all. */
function shared([first, ...others]: readonly PropertyBuilder[]): PropertyBuilder {
  const all = [first!, ...others];
  if (others.length === 0 || first!.relation) return first!;
  const format = keyword(first!.schema, 'format');
  const isAlike = others.every(({ type }) => type === first!.type);
  const hasFormat = format && others.every(({ schema }) => keyword(schema, 'format') === format);
  return {
    ...first!,
    schema: { anyOf: all.map(({ schema }) => schema), ...(hasFormat && { format }) },
    type: isAlike ? first!.type : 'json',
    readOnly: all.every(({ readOnly }) => readOnly),
    extensions: {
      ...first!.extensions,
      'x-unique': all.some((each) => each.extensions['x-unique']),
    },
  };
}

export function warnOfSubtypeProperty(
  { label, schema }: PropertyBuilder,
  cause: string,
  diagnostics: Diagnostics,
): void {
  diagnostics.warn('subtype_conflict', {
    message: `${label}, which a subtype declares, is not stored: ${cause}.`,
    fix: 'Give each meaning a name of its own, or declare the property once, in the model.',
    at: schema,
  });
}

/** What no one column can be both ways. */
const meaningOf = ({ relation, many, writeOnly, type, extensions }: PropertyBuilder): string =>
  JSON.stringify([
    relation && [relation.model, relation.by, many],
    writeOnly,
    type === 'file',
    (['x-auto', 'x-source', 'x-link', 'x-computed'] as const).map((word) => extensions[word]),
  ]);

function whyUnstorable(
  [first, ...others]: readonly PropertyBuilder[],
  model: Schema,
  taken: ReadonlySet<string>,
): string | undefined {
  const { name, type } = first!;
  if (others.some((other) => meaningOf(other) !== meaningOf(first!))) {
    return 'the subtypes mean different things by it';
  }
  if (taken.has(name.toLowerCase())) return 'another property differs from it only in case';
  const hasOwnKey = outline(model).properties.size > 0;
  return name === 'id' && hasOwnKey && type !== 'integer'
    ? 'the model has an integer key of that name'
    : undefined;
}

/** `read` makes the builder of one declaration. A subtype with `x-model` has a table of its own. */
export function subtypePropertiesOf(
  schema: Schema,
  read: (name: string, declaration: Schema) => PropertyBuilder,
  diagnostics: Diagnostics,
): PropertyBuilder[] {
  const own = outline(schema).properties;
  const declarations = subtypesOf(schema)
    .filter((each) => [undefined, modelNameOf(schema)].includes(modelNameOf(each)))
    .map(outline)
    .flatMap(({ properties, required }) =>
      [...properties].map(([name, declaration]) => ({
        name,
        declaration,
        isRequired: required.has(name),
      })),
    )
    .filter(({ name }) => !own.has(name));
  const taken = new Set([...own.keys()].map((name) => name.toLowerCase()));
  return [...groupBy(declarations, ({ name }) => name)].flatMap(([name, found]) => {
    const all = [...new Set(found.map(({ declaration }) => declaration))].map((each) =>
      read(name, each),
    );
    const cause = whyUnstorable(all, schema, taken);
    if (cause !== undefined) {
      warnOfSubtypeProperty(all[0]!, cause, diagnostics);
      return [];
    }
    taken.add(name.toLowerCase());
    return {
      ...shared(all),
      required: found.every(({ isRequired }) => isRequired),
      isSparse: true,
    };
  });
}
