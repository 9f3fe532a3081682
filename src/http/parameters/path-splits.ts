import { encodeLiteral } from '../router.js';

/** Each try validates the path again, so the tries are bounded for long values. */
const MAX_TRIES = 256;

type PathValues = readonly string[];

/**
 * Where parameters share a segment, the router gives the first as much as it can: `{id}-{slug}`
 * reads `7-a-b` as `7-a` and `b`. This lists the other splits, to try if that one is not valid.
 */
export function compileSplits(
  path: string,
): ((values: PathValues) => Iterable<PathValues>) | undefined {
  const between = path.split(/\{[^}]*\}/).slice(1, -1);
  if (between.every((literal) => literal.includes('/'))) return undefined;
  return function* (values) {
    let tries = 0;
    for (const [index, literal] of between.map(encodeLiteral).entries()) {
      if (literal.includes('/')) continue;
      const both = values.slice(index, index + 2).join(literal);
      let cut = values[index]!.length;
      while ((cut = both.lastIndexOf(literal, cut - 1)) > 0 && tries++ < MAX_TRIES) {
        yield values.toSpliced(index, 2, both.slice(0, cut), both.slice(cut + literal.length));
      }
    }
  };
}
