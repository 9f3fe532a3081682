import { Diagnostics } from '../../document/diagnostics.js';
import { textCoercer } from '../../schema/coerce.js';
import type { SchemaCompiler } from '../../schema/contracts.js';
import { outline } from '../../schema/outline.js';
import type { KeyRelation, Model, StoredField } from '../../store/model.js';
import type { Store } from '../../store/store.js';
import { didYouMean } from '../../util/suggest.js';

interface Tools {
  readonly schemas: SchemaCompiler;
  readonly store: Store;
}

function parsed(field: StoredField, text: string): unknown {
  if (field.kind === 'key' || field.type !== 'json') return textCoercer(field.schema)(text);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** The row that a client would name with this text. */
async function related({ target, by }: KeyRelation, text: string, store: Store): Promise<unknown> {
  const column = by === 'url' ? target.key! : by;
  const value = column.hashid ? store.hashids.decode(target, text) : parsed(column, text);
  if (value === undefined) return undefined;
  return store
    .session()
    .query(target.name)
    .where({ [column.name]: value })
    .first();
}

function isNeeded(field: StoredField, { schemas }: Tools): boolean {
  const { model, name, readOnly, auto, schema } = field;
  const isMade = readOnly || auto || (field === model.key && model.keySource !== 'client');
  return (
    !isMade && outline(model.schema).required.has(name) && schemas.defaultOf(schema) === undefined
  );
}

/**
 * Turns texts into the values of a row, by the model's schema, and refuses with every fault at once.
 * Unlike a client, the operator may set `readOnly` fields. Those in `later` may be missing for now.
 */
export async function valuesOf(
  model: Model,
  texts: ReadonlyMap<string, string>,
  later: readonly string[],
  tools: Tools,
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
      values.set(name, await related(field, text, tools.store));
      if (!values.get(name)) {
        refuse(`${name}: There is no ${field.target.name} "${text}".`, 'Create it first.');
      }
    } else {
      const value = parsed(field, text);
      const issues = tools.schemas.request(field.schema, { defaults: true })(value) ?? [];
      for (const { pointer, message } of issues) refuse(`${name}${pointer}: ${message}`);
      if (issues.length === 0) {
        values.set(name, tools.schemas.reviver(field.schema)?.(value) ?? value);
      }
    }
  }
  for (const [name, field] of fields) {
    if (!texts.has(name) && !later.includes(name) && isNeeded(field, tools)) {
      refuse(`${name}: Is required.`, `Add --set ${name}=VALUE.`);
    }
  }
  diagnostics.throwIfErrors();
  return Object.fromEntries(values);
}
