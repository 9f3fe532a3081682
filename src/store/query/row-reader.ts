import type { Row } from '../../document/register.js';
import { generate, stringLiteral } from '../../schema/codegen.js';
import { unchanged } from '../codecs.js';
import { MODEL, type Model } from '../model.js';
import type { QueryColumn } from './query-column.js';

/** Some columns of a table, and how to make a row of them. Further values may follow theirs. */
export interface RowReader {
  readonly columns: readonly QueryColumn[];
  /** The columns of the table `t0`, for a SELECT. */
  readonly list: string;
  /** The same columns, for a RETURNING. */
  readonly returned: string;
  readonly read: (stored: readonly unknown[]) => Row;
}

export function rowReader(model: Model, columns: readonly QueryColumn[]): RowReader {
  const properties = columns.map(({ name, decode }, index) => {
    // Only a computed key makes "__proto__" a property.
    const key = name === '__proto__' ? `[${stringLiteral(name)}]` : stringLiteral(name);
    const stored = `stored[${index}]`;
    if (decode === unchanged) return `${key}: ${stored},`;
    return `${key}: ${stored} === null ? null : decoders[${index}](${stored}),`;
  });
  const read = generate<RowReader['read']>(
    `return (stored) => ({ ${properties.join(' ')} [MODEL]: marker });`,
    { decoders: columns.map(({ decode }) => decode), MODEL, marker: () => model },
  );
  const listed = (prefix: string): string =>
    columns.map(({ codec, quoted }) => codec.readable(prefix + quoted)).join(', ');
  return { columns, list: listed('t0.'), returned: listed(''), read };
}
