// Helpers for parameters that an operation may or may not declare.
import type { Operation, Parameter } from '../../document/api.js';

/** `name` is in lower case. */
export const declaresHeader = ({ parameters }: Operation, name: string): boolean =>
  parameters.some(
    (parameter) => parameter.in === 'header' && parameter.name.toLowerCase() === name,
  );

/** How to write a value that no parameter declares: in the default style of its location. */
export function undeclaredParameter(
  name: string,
  location: 'query' | 'header' | 'cookie',
): Parameter {
  return {
    name,
    in: location,
    required: false,
    style: location === 'header' ? 'simple' : 'form',
    explode: location !== 'header',
    allowEmptyValue: false,
    schema: {},
  };
}
