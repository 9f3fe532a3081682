/**
 * A piece of SQL and the values for its `?` marks. The text depends only on a query's shape, never
 * on its values, so each shape is prepared once.
 */
export interface Fragment {
  readonly text: string;
  readonly values: readonly unknown[];
}

const NO_VALUES: readonly unknown[] = [];

export function plain(text: string): Fragment {
  return { text, values: NO_VALUES };
}

export function bound(value: unknown): Fragment {
  return { text: '?', values: [value] };
}

export const ALWAYS = plain('1 = 1');
export const NEVER = plain('1 = 0');

/** Joins fragments and trusted text. Anything from a client must go through `bound`. */
export function sql(texts: TemplateStringsArray, ...parts: (Fragment | string)[]): Fragment {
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

export function joined(parts: readonly Fragment[], separator: string): Fragment {
  if (parts.length === 1) return parts[0]!;
  const values: unknown[] = [];
  for (const part of parts) values.push(...part.values);
  return { text: parts.map(({ text }) => text).join(separator), values };
}

/** Brackets by halves, because SQLite refuses an expression that is 1,000 deep. */
function combined(parts: readonly Fragment[], operator: string): Fragment {
  if (parts.length === 1) return parts[0]!;
  const half = parts.length >> 1;
  return sql`(${combined(parts.slice(0, half), operator)} ${operator} ${combined(parts.slice(half), operator)})`;
}

export function and(parts: readonly Fragment[]): Fragment {
  const needed = parts.filter((part) => part !== ALWAYS);
  return needed.length === 0 ? ALWAYS : combined(needed, 'AND');
}

export function or(parts: readonly Fragment[]): Fragment {
  if (parts.includes(ALWAYS)) return ALWAYS;
  const needed = parts.filter((part) => part !== NEVER);
  return needed.length === 0 ? NEVER : combined(needed, 'OR');
}
