// Reads XML into a tree of elements and attributes, within the limits of a body.
import type { QualifiedTag } from 'sax';
import { flatten } from '../../../util/text.js';
import type { ValueCounter } from '../../body/value-counter.js';
import { XSI } from './node-mapping.js';
import { strictParser } from './strict-parser.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** An element or attribute is in memory twice: in this tree, and in the value that it becomes. */
const VALUES_PER_NODE = 2;
const MAX_ATTRIBUTES = 10_000;
const SLICE_LENGTH = 128 * 1024;

export interface XmlNode {
  readonly local: string;
  readonly uri: string;
  readonly isAttribute: boolean;
  readonly nil: boolean;
  /** Attributes, then elements. */
  children: readonly XmlNode[];
  text: string;
}

const NO_CHILDREN: readonly XmlNode[] = [];

interface OpenElement {
  readonly node: XmlNode;
  readonly children: XmlNode[];
}

function opened({ local, uri, attributes }: QualifiedTag): OpenElement {
  const all = Object.values(attributes);
  const nil = all.some(
    (each) => each.uri === XSI && each.local === 'nil' && /^(true|1)$/.test(each.value),
  );
  const children = all
    .filter((each) => each.uri !== XSI && each.uri !== XMLNS)
    .map(({ local, uri, value }) => ({
      local: flatten(local),
      uri,
      isAttribute: true,
      nil: false,
      children: NO_CHILDREN,
      text: flatten(value),
    }));
  return {
    node: { local: flatten(local), uri, isAttribute: false, nil, children: NO_CHILDREN, text: '' },
    children,
  };
}

/** What sax has of the tag, comment or text that it is in. It builds them character by character. */
const UNFINISHED = [
  'tagName',
  'attribName',
  'attribValue',
  'entity',
  'textNode',
  'cdata',
  'comment',
  'doctype',
  'sgmlDecl',
  'procInstName',
  'procInstBody',
];

type ParserState = Record<string, unknown> & { attribList: string[][] };

/** Writes in slices, and keeps what the parser holds between them about as small as its text. */
function writeAll(parser: ReturnType<typeof strictParser>, text: string): void {
  const state = parser as unknown as ParserState;
  // sax would refuse a long attribute, if it looked between two slices.
  state.bufferCheckPosition = Infinity;
  for (let at = 0; at < text.length; at += SLICE_LENGTH) {
    const start = text[at - 1] === '\r' && text[at] === '\n' ? at + 1 : at;
    parser.write(text.slice(start, at + SLICE_LENGTH).replace(/\r\n?/g, '\n'));
    if (state.attribList.length > MAX_ATTRIBUTES) {
      parser.refuse(`an element has more than ${MAX_ATTRIBUTES} attributes`);
    }
    for (const name of UNFINISHED) flatten(state[name]);
    for (const pair of state.attribList) pair.forEach(flatten);
  }
  parser.close();
}

export function readTree(text: string, bodyDepth: number, values: ValueCounter): XmlNode {
  const parser = strictParser((line) => `Line ${line}`, { xmlns: true });
  const open: OpenElement[] = [];
  let root: XmlNode | undefined;
  parser.onattribute = () => values.add(VALUES_PER_NODE);
  parser.onopentag = (tag) => {
    values.add(VALUES_PER_NODE);
    const element = opened(tag as QualifiedTag);
    if (root && open.length === 0) parser.refuse('there is more than one root element');
    root ??= element.node;
    open.at(-1)?.children.push(element.node);
    if (open.push(element) > bodyDepth) parser.refuse(`it is nested more than ${bodyDepth} deep`);
  };
  parser.onclosetag = () => {
    const { node, children } = open.pop()!;
    // A copy has no room to spare, and a list that has grown has room for 17.
    if (children.length > 0) node.children = children.slice();
    node.text = flatten(node.text);
  };
  parser.ontext = parser.oncdata = (characters) => {
    const node = open.at(-1)?.node;
    if (node) node.text += flatten(characters);
  };
  writeAll(parser, text);
  return root ?? parser.refuse('there is no root element');
}
