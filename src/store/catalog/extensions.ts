// Reads and validates the `x-` extensions of models and their properties.
import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { outline } from '../../schema/outline.js';
import { closest, didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { KeyRelation } from '../model.js';

/** A place in the document, as a diagnostic takes it. */
export interface DiagnosticTarget {
  readonly at: object;
  readonly key?: string;
}

/** How to read one value: `read` gives undefined for a value that it does not accept. */
interface ExtensionParser<Value> {
  readonly expected: string;
  readonly choices?: readonly string[];
  read(value: unknown): Value | undefined;
}

type ExtensionParsers = Record<string, ExtensionParser<unknown>>;
type ParsedExtensions<Table extends ExtensionParsers> = {
  [Name in keyof Table]?: ReturnType<Table[Name]['read']>;
};

const isName = (value: unknown): value is string => typeof value === 'string' && value !== '';

const flag: ExtensionParser<boolean> = {
  expected: 'true or false',
  read: (value) => (typeof value === 'boolean' ? value : undefined),
};

const name: ExtensionParser<string> = {
  expected: 'a name',
  read: (value) => (isName(value) ? value : undefined),
};

const names: ExtensionParser<string[]> = {
  expected: 'a name or a list of names',
  read(value) {
    const list: unknown = isName(value) ? value.split(',').map((part) => part.trim()) : value;
    return Array.isArray(list) && list.length > 0 && list.every(isName) ? list : undefined;
  },
};

const nameSets: ExtensionParser<string[][]> = {
  expected: 'a list of names, or a list of such lists',
  read(value) {
    const nested = Array.isArray(value) && !(value.length > 0 && value.every(isName));
    const sets = (nested ? value : [value]).map((set) => names.read(set));
    return sets.every((set) => set !== undefined) ? sets : undefined;
  },
};

function oneOf<Choice extends string>(...choices: Choice[]): ExtensionParser<Choice> {
  const bare = (text: string): string => text.toLowerCase().replace(/[ _-]/g, '');
  return {
    expected: `one of: ${choices.join(', ')}`,
    choices,
    read: (value) => choices.find((choice) => isName(value) && bare(choice) === bare(value)),
  };
}

const MODEL_OPTIONS = {
  table: name,
  ordering: names,
  unique: nameSets,
  managed: flag,
  key: {
    expected: "a property's name, or false",
    read: (value: unknown) => (value === false ? value : name.read(value)),
  },
};

const RELATION_OPTIONS = {
  model: {
    expected: "a model's name",
    read: (value: unknown) => name.read(isRecord(value) ? value.$ref : value)?.replace(/.*\//, ''),
  },
  by: name,
  create: flag,
  inverse: name,
  onDelete: oneOf<KeyRelation['onDelete']>('restrict', 'cascade', 'set null'),
  through: {
    expected: '{ table, from, to }, each a name',
    read(value: unknown) {
      const { table, from, to } = isRecord(value) ? value : {};
      return isName(table) && isName(from) && isName(to) ? { table, from, to } : undefined;
    },
  },
};

const PROPERTY_EXTENSIONS = {
  'x-unique': flag,
  'x-index': flag,
  'x-hashid': flag,
  'x-computed': flag,
  'x-auto': oneOf('created', 'updated', 'user'),
  'x-link': { ...name, expected: 'an operationId' },
  'x-source': name,
  'x-renamed-from': names,
};

export type ModelOptions = ParsedExtensions<typeof MODEL_OPTIONS> & {
  formerNames?: string[] | undefined;
};
export type RelationOptions = ParsedExtensions<typeof RELATION_OPTIONS>;
export type PropertyExtensions = ParsedExtensions<typeof PROPERTY_EXTENSIONS>;

/** Reads and checks the `x-` extensions, so that the rest of the catalog sees only valid values. */
export class ExtensionReader {
  constructor(private readonly diagnostics: Diagnostics) {}

  model(schema: Schema, label: string): ModelOptions {
    const value = schema['x-model'];
    const location = { at: schema, key: 'x-model' };
    const formerNames = this.extension(schema, 'x-renamed-from', names, label);
    const options = value === true ? {} : value;
    return {
      ...this.options(options, MODEL_OPTIONS, `x-model of ${label}`, location),
      formerNames,
    };
  }

  property(schema: Schema, label: string): PropertyExtensions {
    const extensions: Record<string, unknown> = {};
    for (const part of ownParts(schema)) {
      this.checkSpelling(
        part,
        [...Object.keys(PROPERTY_EXTENSIONS), 'x-relation', 'x-bind'],
        label,
      );
      for (const [extension, parser] of Object.entries<ExtensionParser<unknown>>(
        PROPERTY_EXTENSIONS,
      )) {
        extensions[extension] ??= this.extension(part, extension, parser, label);
      }
    }
    return extensions;
  }

  /** `x-relation` of a property or of its items. */
  relation(schema: Schema, label: string): RelationOptions | undefined {
    const { items } = outline(schema);
    const itemParts = items ? ownParts(items) : [];
    for (const part of itemParts) this.checkSpelling(part, ['x-relation'], label);
    const holders = [...ownParts(schema), ...itemParts].filter((part) => 'x-relation' in part);
    if (holders.length === 0) return undefined;
    const all = holders.map((at) => {
      const value = at['x-relation'];
      const options = value === true ? {} : isName(value) ? { model: value } : value;
      const location = { at, key: 'x-relation' };
      return this.options(options, RELATION_OPTIONS, `x-relation of ${label}`, location);
    });
    return all.reduce((nearer, farther) => ({ ...farther, ...nearer }));
  }

  /** Reports likely typos. It only warns, because other tools have extensions of their own. */
  checkSpelling(schema: Schema, known: readonly string[], label: string): void {
    for (const key of Object.keys(schema)) {
      const meant = key.startsWith('x-') && !known.includes(key) && closest(key, known);
      if (!meant) continue;
      this.diagnostics.warn('extension_unknown', {
        message: `${label} has "${key}", which specset ignores. Did you mean "${meant}"?`,
        fix: 'Correct the spelling, unless the word is meant for another tool.',
        at: schema,
        key,
      });
    }
  }

  private extension<Value>(
    at: Schema,
    key: string,
    parser: ExtensionParser<Value>,
    label: string,
  ): Value | undefined {
    const value = at[key as `x-${string}`];
    if (value === undefined) return undefined;
    return this.value(value, parser, `${key} of ${label}`, { at, key });
  }

  private value<Value>(
    value: unknown,
    parser: ExtensionParser<Value>,
    label: string,
    location: DiagnosticTarget,
  ): Value | undefined {
    const read = parser.read(value);
    if (read !== undefined) return read;
    const hint = isName(value) ? didYouMean(value, parser.choices ?? []) : '';
    this.diagnostics.error('extension_invalid', {
      message: `${label} cannot be ${JSON.stringify(value)}.${hint}`,
      fix: `Write ${parser.expected}.`,
      ...location,
    });
    return undefined;
  }

  private options<Table extends ExtensionParsers>(
    value: unknown,
    table: Table,
    label: string,
    location: DiagnosticTarget,
  ): ParsedExtensions<Table> {
    const keys = Object.keys(table);
    const expected = `an object with any of: ${keys.join(', ')}`;
    const record = { expected, read: (given: unknown) => (isRecord(given) ? given : undefined) };
    const options: Record<string, unknown> = {};
    for (const [written, given] of Object.entries(
      this.value(value, record, label, location) ?? {},
    )) {
      const key = written === 'on_delete' ? 'onDelete' : written;
      if (keys.includes(key)) {
        options[key] = this.value(given, table[key]!, `"${key}" in ${label}`, location);
        continue;
      }
      this.diagnostics.error('extension_invalid', {
        message: `${label} has no option "${key}".${didYouMean(key, keys)}`,
        fix: `Write ${expected}.`,
        ...location,
      });
    }
    return options as ParsedExtensions<Table>;
  }
}

/** The parts that describe a property itself, without the model that it may refer to. */
function ownParts(schema: Schema): Schema[] {
  return outline(schema).parts.filter((part) => !part['x-model']);
}
