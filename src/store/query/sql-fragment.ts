/**
 * A piece of SQL and the values for its `?` placeholders. The text depends only on a query's shape,
 * never on its values, so each shape is prepared once.
 */
export interface SqlFragment {
  readonly text: string;
  readonly values: readonly unknown[];
}

const NO_VALUES: readonly unknown[] = [];

export function rawSql(text: string): SqlFragment {
  return { text, values: NO_VALUES };
}

export function bound(value: unknown): SqlFragment {
  return { text: '?', values: [value] };
}

export const SQL_TRUE = rawSql('1 = 1');
export const SQL_FALSE = rawSql('1 = 0');

/** Joins fragments and trusted text. Anything from a client must go through `bound`. */
export function sql(texts: TemplateStringsArray, ...parts: (SqlFragment | string)[]): SqlFragment {
  let text = texts[0]!;
  let values = NO_VALUES;
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index]!;
    if (typeof part === 'string') {
      text += part;
    } else {
      text += part.text;
      if (part.values.length > 0) {
        values = values.length > 0 ? values.concat(part.values) : part.values;
      }
    }
    text += texts[index + 1]!;
  }
  return { text, values };
}

export function joined(parts: readonly SqlFragment[], separator: string): SqlFragment {
  if (parts.length === 1) return parts[0]!;
  const values: unknown[] = [];
  for (const part of parts) values.push(...part.values);
  return { text: parts.map(({ text }) => text).join(separator), values };
}

/** Nests the parts as a balanced tree, because SQLite refuses an expression that is 1,000 deep. */
function combined(parts: readonly SqlFragment[], operator: string): SqlFragment {
  if (parts.length === 1) return parts[0]!;
  const half = parts.length >> 1;
  return sql`(${combined(parts.slice(0, half), operator)} ${operator} ${combined(parts.slice(half), operator)})`;
}

export function sqlAnd(parts: readonly SqlFragment[]): SqlFragment {
  const needed = parts.filter((part) => part !== SQL_TRUE);
  return needed.length === 0 ? SQL_TRUE : combined(needed, 'AND');
}

export function sqlOr(parts: readonly SqlFragment[]): SqlFragment {
  if (parts.includes(SQL_TRUE)) return SQL_TRUE;
  const needed = parts.filter((part) => part !== SQL_FALSE);
  return needed.length === 0 ? SQL_FALSE : combined(needed, 'OR');
}
