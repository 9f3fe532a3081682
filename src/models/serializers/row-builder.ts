// Generates the function that builds the objects of an answer, which is faster than a loop.
import type { Row } from '../../document/register.js';
import { generate, stringLiteral } from '../../schema/codegen.js';

/** One property of the objects to build. Without `field`, its values are the next of `columns`. */
export interface PropertySlot {
  readonly name: string;
  /** The row's property that is shown as it is. */
  readonly field?: string;
  readonly omitsNull: boolean;
}

type RowBuilder = (
  rows: readonly Row[],
  columns: readonly (readonly unknown[])[],
) => Record<string, unknown>[];

/** Makes the function that builds one object for each row, all of the same shape. */
export function compileRowBuilder(slots: readonly PropertySlot[]): RowBuilder {
  let column = 0;
  const members = slots.map(({ name, field, omitsNull }) => {
    // Only as a computed key is `__proto__` an ordinary property.
    const key = name === '__proto__' ? `[${stringLiteral(name)}]` : stringLiteral(name);
    const value =
      field === undefined ? `columns[${column++}][index]` : `row[${stringLiteral(field)}]`;
    return `${key}: ${value}${omitsNull ? ' ?? undefined' : ''}`;
  });
  return generate(
    `return (rows, columns) => rows.map((row, index) => ({ ${members.join(', ')} }));`,
  );
}
