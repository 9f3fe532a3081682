import { keyword } from '../../schema/outline.js';
import { listedValues } from '../../schema/parts.js';
import { valueFieldOf } from '../../store/codecs.js';
import { isRelation, type ColumnField, type Field, type Model } from '../../store/model.js';
import * as is from './sketch.js';
import { either, named, objectWith, type Member, type Sketch } from './sketch.js';
import type { Sketcher } from './sketcher.js';

/** Draws rows, and the values that make them, as the store has them. */
export class ModelSketcher {
  constructor(
    private readonly shown: Sketcher,
    private readonly formats: ReadonlySet<string>,
  ) {}

  row({ stored }: Model): Sketch {
    const fields = stored.filter((field) => valueFieldOf(field).type !== 'password');
    return objectWith(
      fields.map((field) => ({
        name: field.name,
        sketch: either([this.#stored(valueFieldOf(field)), field.nullable ? is.NULL : is.NEVER]),
        description: keyword(field.schema, 'description'),
      })),
    );
  }

  values({ fields }: Model): Sketch {
    const members = [...fields.values()].flatMap((field): Member[] => {
      const sketch = this.#written(field);
      return sketch ? [{ name: field.name, sketch, optional: true }] : [];
    });
    return objectWith(members);
  }

  #stored({ type, format = '', schema, hashid }: ColumnField): Sketch {
    if (this.formats.has(format)) return named('Parsed', { const: format });
    if (type === 'file') return named('specset.StoredFile');
    if (type === 'json' || (listedValues(schema) && !hashid)) return this.shown.of(schema);
    if (type === 'boolean') return { type };
    return type === 'integer' || type === 'number' ? is.NUMBER : is.STRING;
  }

  #written(field: Field): Sketch | undefined {
    const orNull = 'nullable' in field && field.nullable ? is.NULL : is.NEVER;
    if (isRelation(field)) {
      const { key } = field.target;
      const one = either([key ? this.#stored(key) : is.NEVER, is.OBJECT]);
      return field.many ? named('ReadonlyArray', one) : either([one, orNull]);
    }
    if (field.kind !== 'column') return undefined;
    const alternatives: Partial<Record<ColumnField['type'], Sketch>> = {
      date: is.DATE,
      'date-time': is.DATE,
      decimal: is.NUMBER,
      file: named('Blob'),
    };
    return either([this.#stored(field), alternatives[field.type] ?? is.NEVER, orNull]);
  }
}
