import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { outline } from '../../schema/outline.js';
import { closest, didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { KeyRelation } from '../model.js';

/** A place in the document, as a diagnostic takes it. */
export interface Spot {
  readonly at: object;
  readonly key?: string;
}

/** How to read one value: `read` gives undefined for a value that it does not accept. */
interface Reader<Value> {
  readonly expected: string;
  readonly choices?: readonly string[];
  read(value: unknown): Value | undefined;
}

type Readers = Record<string, Reader<unknown>>;
type Read<Table extends Readers> = { [Name in keyof Table]?: ReturnType<Table[Name]['read']> };

const isName = (value: unknown): value is string => typeof value === 'string' && value !== '';

const flag: Reader<boolean> = {
  expected: 'true or false',
  read: (value) => (typeof value === 'boolean' ? value : undefined),
};

const name: Reader<string> = {
  expected: 'a name',
  read: (value) => (isName(value) ? value : undefined),
};

const names: Reader<string[]> = {
  expected: 'a name or a list of names',
  read(value) {
    const list: unknown = isName(value) ? value.split(',').map((part) => part.trim()) : value;
    return Array.isArray(list) && list.length > 0 && list.every(isName) ? list : undefined;
  },
};

const nameSets: Reader<string[][]> = {
  expected: 'a list of names, or a list of such lists',
  read(value) {
    const nested = Array.isArray(value) && !(value.length > 0 && value.every(isName));
    const sets = (nested ? value : [value]).map((set) => names.read(set));
    return sets.every((set) => set !== undefined) ? sets : undefined;
  },
};

function oneOf<Choice extends string>(...choices: Choice[]): Reader<Choice> {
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

const PROPERTY_WORDS = {
  'x-unique': flag,
  'x-index': flag,
  'x-hashid': flag,
  'x-computed': flag,
  'x-auto': oneOf('created', 'updated', 'user'),
  'x-link': { ...name, expected: 'an operationId' },
  'x-source': name,
  'x-renamed-from': names,
};

export type ModelOptions = Read<typeof MODEL_OPTIONS> & { formerNames?: string[] | undefined };
export type RelationOptions = Read<typeof RELATION_OPTIONS>;
export type PropertyWords = Read<typeof PROPERTY_WORDS>;

/** Reads and checks the `x-` words, so that the rest of the catalog sees only sound values. */
export class WordReader {
  constructor(private readonly diagnostics: Diagnostics) {}

  model(schema: Schema, label: string): ModelOptions {
    const value = schema['x-model'];
    const spot = { at: schema, key: 'x-model' };
    const formerNames = this.word(schema, 'x-renamed-from', names, label);
    const options = value === true ? {} : value;
    return { ...this.options(options, MODEL_OPTIONS, `x-model of ${label}`, spot), formerNames };
  }

  property(schema: Schema, label: string): PropertyWords {
    const words: Record<string, unknown> = {};
    for (const part of ownParts(schema)) {
      this.spelling(part, [...Object.keys(PROPERTY_WORDS), 'x-relation'], label);
      for (const [word, reader] of Object.entries<Reader<unknown>>(PROPERTY_WORDS)) {
        words[word] ??= this.word(part, word, reader, label);
      }
    }
    return words;
  }

  /** `x-relation` of a property or of its items. */
  relation(schema: Schema, label: string): RelationOptions | undefined {
    const { items } = outline(schema);
    const itemParts = items ? ownParts(items) : [];
    for (const part of itemParts) this.spelling(part, ['x-relation'], label);
    const holders = [...ownParts(schema), ...itemParts].filter((part) => 'x-relation' in part);
    if (holders.length === 0) return undefined;
    const all = holders.map((at) => {
      const value = at['x-relation'];
      const options = value === true ? {} : isName(value) ? { model: value } : value;
      const spot = { at, key: 'x-relation' };
      return this.options(options, RELATION_OPTIONS, `x-relation of ${label}`, spot);
    });
    return all.reduce((nearer, farther) => ({ ...farther, ...nearer }));
  }

  /** Only a warning, because other tools have `x-` words of their own. */
  spelling(schema: Schema, known: readonly string[], label: string): void {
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

  private word<Value>(
    at: Schema,
    key: string,
    reader: Reader<Value>,
    label: string,
  ): Value | undefined {
    const value = at[key as `x-${string}`];
    if (value === undefined) return undefined;
    return this.value(value, reader, `${key} of ${label}`, { at, key });
  }

  private value<Value>(
    value: unknown,
    reader: Reader<Value>,
    label: string,
    spot: Spot,
  ): Value | undefined {
    const read = reader.read(value);
    if (read !== undefined) return read;
    const hint = isName(value) ? didYouMean(value, reader.choices ?? []) : '';
    this.diagnostics.error('extension_invalid', {
      message: `${label} cannot be ${JSON.stringify(value)}.${hint}`,
      fix: `Write ${reader.expected}.`,
      ...spot,
    });
    return undefined;
  }

  private options<Table extends Readers>(
    value: unknown,
    table: Table,
    label: string,
    spot: Spot,
  ): Read<Table> {
    const keys = Object.keys(table);
    const expected = `an object with any of: ${keys.join(', ')}`;
    const record = { expected, read: (given: unknown) => (isRecord(given) ? given : undefined) };
    const options: Record<string, unknown> = {};
    for (const [written, given] of Object.entries(this.value(value, record, label, spot) ?? {})) {
      const key = written === 'on_delete' ? 'onDelete' : written;
      if (keys.includes(key)) {
        options[key] = this.value(given, table[key]!, `"${key}" in ${label}`, spot);
        continue;
      }
      this.diagnostics.error('extension_invalid', {
        message: `${label} has no option "${key}".${didYouMean(key, keys)}`,
        fix: `Write ${expected}.`,
        ...spot,
      });
    }
    return options as Read<Table>;
  }
}

/** The parts that describe a property itself, without the model that it may refer to. */
function ownParts(schema: Schema): Schema[] {
  return outline(schema).parts.filter((part) => !part['x-model']);
}
