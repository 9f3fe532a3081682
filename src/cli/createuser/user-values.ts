// Parses and validates the username, password and `--set` values of `specset createuser`.
import { Diagnostics } from '../../document/diagnostics.js';
import { textCoercer } from '../../schema/coerce.js';
import type { SchemaCompiler } from '../../schema/compiler-types.js';
import { outline } from '../../schema/outline.js';
import type { KeyRelation, Model, StoredField } from '../../store/model.js';
import type { Store } from '../../store/store.js';
import { didYouMean } from '../../util/suggest.js';

interface UserValueServices {
  readonly schemas: SchemaCompiler;
  readonly store: Store;
}

function parseValue(field: StoredField, text: string): unknown {
  if (field.kind === 'key' || field.type !== 'json') return textCoercer(field.schema)(text);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/**
 * Finds the related row that `text` identifies, as a client would write it (a key or a slug, say).
 */
async function findRelatedRow(
  { target, by }: KeyRelation,
  text: string,
  store: Store,
): Promise<unknown> {
  const column = by === 'url' ? target.key! : by;
  const value = column.hashid ? store.hashids.decode(target, text) : parseValue(column, text);
  if (value === undefined) return undefined;
  return store
    .session()
    .query(target.name)
    .where({ [column.name]: value })
    .first();
}

function mustBeGiven(field: StoredField, { schemas }: UserValueServices): boolean {
  const { model, name, readOnly, auto, schema } = field;
  const isGenerated = readOnly || auto || (field === model.key && model.keySource !== 'client');
  return (
    !isGenerated &&
    outline(model.schema).required.has(name) &&
    schemas.defaultOf(schema) === undefined
  );
}

/**
 * Converts strings to a row's values by the model's schema, and reports all errors at once. Unlike
 * a client, the operator may set `readOnly` fields. The fields in `later` may be missing.
 */
export async function parseUserValues(
  model: Model,
  texts: ReadonlyMap<string, string>,
  later: readonly string[],
  services: UserValueServices,
): Promise<Record<string, unknown>> {
  const diagnostics = new Diagnostics();
  const refuse = (message: string, fix = 'Give a value that the schema admits.'): void =>
    diagnostics.error('user_invalid', { message, fix });
  const fields = new Map(model.stored.map((field) => [field.name, field]));
  const values = new Map<string, unknown>();
  for (const [name, text] of texts) {
    const field = fields.get(name);
    if (!field) {
      const names = [...fields.keys()];
      refuse(
        `${model.name} stores no "${name}".${didYouMean(name, names)}`,
        `Its fields are: ${names.join(', ')}.`,
      );
    } else if (field.kind === 'key') {
      values.set(name, await findRelatedRow(field, text, services.store));
      if (!values.get(name)) {
        refuse(`${name}: There is no ${field.target.name} "${text}".`, 'Create it first.');
      }
    } else {
      const value = parseValue(field, text);
      const issues = services.schemas.request(field.schema, { defaults: true })(value) ?? [];
      for (const { pointer, message } of issues) refuse(`${name}${pointer}: ${message}`);
      if (issues.length === 0) {
        values.set(name, services.schemas.reviver(field.schema)?.(value) ?? value);
      }
    }
  }
  for (const [name, field] of fields) {
    if (!texts.has(name) && !later.includes(name) && mustBeGiven(field, services)) {
      refuse(`${name}: Is required.`, `Add --set ${name}=VALUE.`);
    }
  }
  diagnostics.throwIfErrors();
  return Object.fromEntries(values);
}
