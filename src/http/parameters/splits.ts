import { encodeLiteral } from '../router.js';

/** Each try validates the path again, so a long value cannot have them all. */
const MOST_TRIES = 256;

type Values = readonly string[];

/**
 * Where parameters share a segment, routing gives the first as much as it can. This lists the other
 * places to cut, for when that is not valid: `{id}-{slug}` may read `7-a-b` as `7` and `a-b`.
 */
export function compileSplits(path: string): ((values: Values) => Iterable<Values>) | undefined {
  const between = path.split(/\{[^}]*\}/).slice(1, -1);
  if (between.every((literal) => literal.includes('/'))) return undefined;
  return function* (values) {
    let tries = 0;
    for (const [index, literal] of between.map(encodeLiteral).entries()) {
      if (literal.includes('/')) continue;
      const both = values.slice(index, index + 2).join(literal);
      let cut = values[index]!.length;
      while ((cut = both.lastIndexOf(literal, cut - 1)) > 0 && tries++ < MOST_TRIES) {
        yield values.toSpliced(index, 2, both.slice(0, cut), both.slice(cut + literal.length));
      }
    }
  };
}
