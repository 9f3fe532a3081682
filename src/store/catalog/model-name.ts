import type { Schema } from '../../document/json-schema.js';
import { componentNameOf, outline } from '../../schema/outline.js';

/**
 * The schema that carries a component's `x-model`: the component, or an inline member of `allOf`.
 */
export function modelMark(component: Schema): Schema | undefined {
  return [component, ...(component.allOf ?? [])].find(
    (part) => part['x-model'] !== undefined && part['x-model'] !== false,
  );
}

/** The model that a schema is, refers to or extends; the nearest where there are several. */
export function modelNameOf(schema: Schema): string | undefined {
  return outline(schema).parts.find((part) => part.name !== undefined && modelMark(part))?.name;
}

/** Whether a schema's name starts with a model's, as whole words: `BookDetail`, but not `Bookmark`. */
export function showsModelByName(schema: Schema, model: string): boolean {
  const name = componentNameOf(schema);
  return name !== undefined && name.startsWith(model) && !/^\p{Ll}/u.test(name.slice(model.length));
}
