import type { Schema } from '../document/json-schema.js';
import { sourceNodeOf } from '../document/source-locations.js';
import { asNode } from '../document/source/grammar.js';
import { wordsOf } from '../util/case.js';
import { perObject, remember } from '../util/collections.js';
import type { Fields } from '../util/values.js';
import { closure, schemaListKey } from './graph.js';
import { outline } from './outline.js';
import { listedValues } from './parts.js';
import { taggedBranch, unionsOf, type Union, type UnionTag } from './unions.js';

// The subtypes that a discriminator chooses among, and the schema of a value as its own subtype.

/** What `VehicleDetail` or `NewVehicle` adds to the name of `Vehicle`, of which it is no kind. */
const VIEW_WORD =
  /^(new|create|update|partial|patch(ed)?|input|output|request|response|details?|summary|list|item|full|view)$/;

function isView(child: Schema, parent: Schema): boolean {
  const own = wordsOf(parent.name ?? '');
  const added = wordsOf(child.name ?? '').filter((word) => !own.includes(word));
  const repeatsParent = own.length > 0 && added.length + own.length === wordsOf(child.name!).length;
  return repeatsParent && added.length > 0 && added.every((word) => VIEW_WORD.test(word));
}

/** OpenAPI takes every schema that extends a parent for a subtype, also one that only shows it. */
function withoutViews(union: Union): Union {
  const { owner, branches, tag } = union;
  if (!tag || branches.length > 0) return union;
  const listed = listedValues(outline(owner).properties.get(tag.name) ?? {})?.map(String);
  const written = asNode(asNode(asNode(sourceNodeOf(owner)).discriminator).mapping);
  const targets = [...tag.targets].filter(([value, child]) => {
    if (child['x-bind'] === false) return false;
    if (listed) return listed.includes(value);
    return value !== child.name || Object.hasOwn(written, value) || !isView(child, owner);
  });
  return { ...union, tag: { ...tag, targets: new Map(targets) } };
}

const openUnionsOf = perObject((schema: Schema): readonly Union[] =>
  unionsOf(outline(schema).parts).map(withoutViews),
);

const choicesOf = ({ tag }: Union): (Schema | undefined)[] =>
  tag ? [...tag.targets.values(), tag.fallback] : [];

/** The schema, and each branch or subtype that a value of it may have, at any depth. */
export const variantsOf = perObject((schema: Schema): readonly Schema[] =>
  closure([schema], (each) =>
    openUnionsOf(each).flatMap((union) => [...union.branches, ...choicesOf(union)]),
  ),
);

/** The same, through discriminators only, and without the schema itself. */
export const subtypesOf = (schema: Schema): Schema[] =>
  closure([schema], (each) => openUnionsOf(each).flatMap(choicesOf)).slice(1);

/** The discriminators of a schema and of its subtypes. */
export const tagsOf = perObject((schema: Schema): readonly UnionTag[] =>
  [schema, ...subtypesOf(schema)].flatMap(openUnionsOf).flatMap(({ tag }) => tag ?? []),
);

const narrowings = perObject<Schema, Map<string, Schema>>(() => new Map());

/**
 * The schema together with the subtypes that a value's discriminators name. Its `outline` has just
 * the properties that such a value may have. `choose` decides where no discriminator does.
 */
export function narrowed(
  schema: Schema,
  value: Fields,
  choose = (branches: readonly Schema[]): readonly Schema[] => branches,
): Schema {
  const allOf = closure([schema], (each) =>
    openUnionsOf(each).flatMap((union) => {
      const named = union.tag && taggedBranch(union.tag, value);
      return named ? [named] : choose(union.branches);
    }),
  );
  if (allOf.length === 1) return schema;
  return remember(narrowings(schema), schemaListKey(allOf), () => ({ allOf: allOf.toReversed() }));
}
