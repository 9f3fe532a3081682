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
    writeOnly: all.some(({ writeOnly }) => writeOnly),
  };
}

/** `read` makes the builder of one declaration. A subtype with `x-model` has a table of its own. */
export function subtypePropertiesOf(
  schema: Schema,
  read: (name: string, declaration: Schema) => PropertyBuilder,
): PropertyBuilder[] {
  const subtypes = subtypesOf(schema).filter((each) =>
    [undefined, modelNameOf(schema)].includes(modelNameOf(each)),
  );
  const declarations = subtypes
    .flatMap((subtype) => [...outline(subtype).properties])
    .filter(([name]) => !outline(schema).properties.has(name));
  return [...groupBy(declarations, ([name]) => name)].map(([name, found]) => {
    const distinct = [...new Set(found.map(([, declaration]) => declaration))];
    const property = shared(distinct.map((declaration) => read(name, declaration)));
    return { ...property, isSparse: true };
  });
}
