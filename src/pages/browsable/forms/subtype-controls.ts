// Makes a discriminator a select, and ties the other controls of its object to its value.
import type { Schema } from '../../../document/json-schema.js';
import { outline, type Outline } from '../../../schema/outline.js';
import { isOnly } from '../../../schema/possible-values.js';
import { narrowed, tagsOf } from '../../../schema/subtypes.js';
import { listedOptions, type Control } from './form-control.js';

export function withSubtypes(controls: Control[], schema: Schema, partial: boolean): Control[] {
  const [tag] = tagsOf(schema);
  const chooser = controls.find(({ name }) => name === tag?.name);
  // With a fallback, any text names a subtype.
  if (!tag || !chooser || tag.fallback || !isOnly(chooser.schema, 'string')) return controls;
  const kinds = [...tag.targets.keys()];
  const options = listedOptions(chooser.schema) ?? kinds.map((value) => ({ value, label: value }));
  const outlineOf = (kind: string): Outline => outline(narrowed(schema, { [tag.name]: kind }));
  return controls.map((control) => {
    if (control === chooser) return { ...control, options };
    const values = kinds.filter((kind) => outlineOf(kind).properties.has(control.name));
    if (values.length === 0 || values.length === kinds.length) return control;
    const hidden = !values.includes(chooser.value as string);
    const required = !partial && values.every((kind) => outlineOf(kind).required.has(control.name));
    return { ...control, required, hidden, shownFor: { name: tag.name, values } };
  });
}
