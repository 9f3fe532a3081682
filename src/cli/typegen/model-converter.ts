import { keyword } from '../../schema/outline.js';
import { listedValues } from '../../schema/parts.js';
import { valueFieldOf } from '../../store/codecs.js';
import { isRelation, type ColumnField, type Field, type Model } from '../../store/model.js';
import type { SchemaConverter } from './schema-converter.js';
import {
  namedType,
  objectType,
  TS_DATE,
  TS_NEVER,
  TS_NULL,
  TS_NUMBER,
  TS_OBJECT,
  TS_STRING,
  unionType,
  type TsProperty,
  type TsType,
} from './ts-type.js';

const STORED_FILE = namedType('specset.StoredFile');
const BLOB = namedType('Blob');

/** Builds a model's types: its rows as the store returns them, and the values that it accepts. */
export class ModelConverter {
  constructor(
    private readonly responseConverter: SchemaConverter,
    private readonly formats: ReadonlySet<string>,
  ) {}

  row({ stored }: Model): TsType {
    const fields = stored.filter((field) => valueFieldOf(field).type !== 'password');
    return objectType(
      fields.map((field) => ({
        name: field.name,
        tsType: unionType([this.#stored(valueFieldOf(field)), field.nullable ? TS_NULL : TS_NEVER]),
        description: keyword(field.schema, 'description'),
      })),
    );
  }

  values({ fields }: Model): TsType {
    const members = [...fields.values()].flatMap((field): TsProperty[] => {
      const tsType = this.#written(field);
      return tsType ? [{ name: field.name, tsType, optional: true }] : [];
    });
    return objectType(members);
  }

  #stored({ type, format = '', schema, hashid, many }: ColumnField): TsType {
    if (this.formats.has(format)) return namedType('Parsed', { const: format });
    if (type === 'file') return many ? namedType('Array', STORED_FILE) : STORED_FILE;
    if (type === 'json' || (listedValues(schema) && !hashid)) {
      return this.responseConverter.of(schema);
    }
    if (type === 'boolean') return { type };
    return type === 'integer' || type === 'number' ? TS_NUMBER : TS_STRING;
  }

  #written(field: Field): TsType | undefined {
    const orNull = 'nullable' in field && field.nullable ? TS_NULL : TS_NEVER;
    if (isRelation(field)) {
      const { key } = field.target;
      const one = unionType([key ? this.#stored(key) : TS_NEVER, TS_OBJECT]);
      return field.many ? namedType('ReadonlyArray', one) : unionType([one, orNull]);
    }
    if (field.kind !== 'column') return undefined;
    const alternatives: Partial<Record<ColumnField['type'], TsType>> = {
      date: TS_DATE,
      'date-time': TS_DATE,
      decimal: TS_NUMBER,
      file: field.many ? namedType('ReadonlyArray', unionType([STORED_FILE, BLOB])) : BLOB,
    };
    return unionType([this.#stored(field), alternatives[field.type] ?? TS_NEVER, orNull]);
  }
}
