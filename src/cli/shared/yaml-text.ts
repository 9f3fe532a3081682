import { CST, Document, isScalar, Lexer, visit } from 'yaml';

const LINE_LENGTH = 84;

/**
 * The maps under these keys are the outline of a document, so they are never written on one line.
 */
const NEVER_INLINE = /^(info|paths|components|schemas|properties|responses|requestBody|content)$/;

/** Turns the library's `[ a, b ]` into `[a, b]`. The lexer's control tokens are dropped. */
function withTightLists(text: string): string {
  const marks: string[] = [CST.DOCUMENT, CST.SCALAR, CST.FLOW_END];
  const tokens = [...new Lexer().lex(text)].filter((token) => !marks.includes(token));
  return tokens
    .filter((token, at) => token !== ' ' || (tokens[at - 1] !== '[' && tokens[at + 1] !== ']'))
    .join('');
}

/** YAML as people write OpenAPI: small values on one line, and the rest as blocks. */
export function toYaml(value: object, indent = 2): string {
  // Other tools read YAML 1.1, in which a bare `no` is false.
  const document = new Document(value, { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  const isShort = (node: { toJSON(): unknown }): boolean =>
    JSON.stringify(node.toJSON()).length <= LINE_LENGTH;
  visit(document, {
    Collection(_, node, above) {
      const { key } = above.at(-1) as { key?: unknown };
      const isOutline =
        above.length <= 3 || (isScalar(key) && NEVER_INLINE.test(String(key.value)));
      node.flow = !isOutline && isShort(node);
      return node.flow ? visit.SKIP : undefined;
    },
  });
  return withTightLists(
    document.toString({ indent, lineWidth: 0, singleQuote: true, blockQuote: false }),
  );
}
