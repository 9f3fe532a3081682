import type { Row } from '../../document/register.js';
import type { Format } from '../../schema/compiler-types.js';
import { getOwn, isRecord, messageOf } from '../../util/values.js';
import {
  codecOf,
  int64Codec,
  lenientCodecOf,
  storedTypeOf,
  valueFieldOf,
  type Codec,
} from '../codecs.js';
import type { DialectName } from '../driver.js';
import { isInt64, modelOfRow, type Model, type StoredField, type ValueType } from '../model.js';
import { quote } from '../sql.js';
import type { UnmanagedTables } from '../unmanaged-tables.js';
import { InvalidValueError } from '../values/invalid-value-error.js';

/** The key that names a row of `model`, from the key itself or from the row. */
export function keyFrom(value: unknown, model: Model): unknown {
  const other = modelOfRow(value);
  if (other && other.name !== model.name) {
    throw new TypeError(`A row of ${other.name} was given where one of ${model.name} is needed.`);
  }
  return isRecord(value) && model.key ? (getOwn(value, model.key.name) ?? value) : value;
}

/**
 * Gives the text to store for a custom format. `value` is a parsed value, or already text, as a
 * default or a cursor is.
 */
function renderWith(format: Format, value: unknown): string {
  try {
    if (typeof value !== 'string') return format.render(value);
    let parsed: unknown = value;
    try {
      parsed = format.parse(value);
    } catch {
      // Where a format's values are strings, this may be a value rather than its text.
    }
    const text = format.render(typeof parsed === 'string' ? value : parsed);
    format.parse(text);
    return text;
  } catch (error) {
    throw new InvalidValueError(messageOf(error));
  }
}

/**
 * Text that does not parse is returned as it is: it may predate the format, or a stricter version.
 */
function parseWith(format: Format, text: unknown): unknown {
  try {
    return format.parse(text as string);
  } catch {
    return text;
  }
}

/** A stored field as queries use it in one kind of database: its SQL name, codec and format. */
export class QueryColumn {
  readonly name: string;
  readonly quoted: string;
  readonly type: ValueType;
  readonly codec: Codec;
  /** A table that specset did not make may hold a NULL whatever the document says. */
  readonly nullable: boolean;
  readonly decode: Codec['decode'];
  /** The placeholder for a value that is compared with this column. */
  readonly placeholder: string;
  private readonly format: Format | undefined;

  constructor(
    readonly field: StoredField,
    dialect: DialectName,
    formats: Readonly<Record<string, Format>>,
    unmanaged: UnmanagedTables,
  ) {
    const valueField = valueFieldOf(field);
    const { type, format: formatName = '' } = valueField;
    const { managed, key } = field.model;
    const holdsIntegers = isInt64(valueField)
      ? unmanaged.holdsIntegers(valueField)
      : type === 'integer';
    let codec = (managed ? codecOf : lenientCodecOf)(storedTypeOf(valueField), dialect);
    if (isInt64(valueField)) {
      const isKey = valueField === valueField.model.key;
      codec = int64Codec(codec, dialect, holdsIntegers ? 'integers' : isKey ? 'keys' : 'text');
    }
    const format = type === 'string' ? (getOwn(formats, formatName) as Format) : undefined;
    this.name = field.name;
    this.quoted = quote(field.column);
    this.type = type;
    this.codec = codec;
    this.nullable = field !== key && (field.nullable || !managed);
    this.format = format;
    this.decode = format ? (stored) => parseWith(format, codec.decode(stored)) : codec.decode;
    // Without a cast, a fraction or a key too large for a four-byte column would be an error.
    const mayHaveFraction = type === 'number' || type === 'decimal';
    const cast = holdsIntegers
      ? '::bigint'
      : mayHaveFraction && unmanaged.holdsIntegers(valueField) && '::numeric';
    this.placeholder = dialect === 'postgres' && !managed && cast ? `?${cast}` : '?';
  }

  /** Throws `InvalidValueError`. */
  encode(value: unknown): unknown {
    const { field, format } = this;
    const own =
      field.kind === 'key' && typeof value === 'object' ? keyFrom(value, field.target) : value;
    return this.codec.encode(format ? renderWith(format, own) : own);
  }

  /** What the column is compared with, or undefined for a value that it could not hold. */
  operand(value: unknown): unknown {
    try {
      return this.codec.operand(this.encode(value));
    } catch (error) {
      if (error instanceof InvalidValueError) return undefined;
      throw error;
    }
  }

  /** The operands of the values that the column could hold. */
  operands(values: readonly unknown[]): unknown[] {
    return values.map((value) => this.operand(value)).filter((operand) => operand !== undefined);
  }

  of(row: Row): unknown {
    return getOwn(row, this.name);
  }

  at(alias: string): string {
    return `${alias}.${this.quoted}`;
  }

  comparableAt(alias: string): string {
    return this.codec.comparable(this.at(alias));
  }

  sortableAt(alias: string): string {
    return (this.codec.order ?? this.codec).comparable(this.at(alias));
  }
}
