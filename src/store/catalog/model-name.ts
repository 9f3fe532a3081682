import type { Schema } from '../../document/json-schema.js';
import { outline } from '../../schema/outline.js';

/** Where a component says `x-model`: on itself, or on a member of its `allOf` written in place. */
export function modelMark(component: Schema): Schema | undefined {
  return [component, ...(component.allOf ?? [])].find(
    (part) => part['x-model'] !== undefined && part['x-model'] !== false,
  );
}

/** The model that a schema is, refers to or extends; the nearest where there are several. */
export function modelNameOf(schema: Schema): string | undefined {
  return outline(schema).parts.find((part) => part.name !== undefined && modelMark(part))?.name;
}
