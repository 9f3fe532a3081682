import {
  transformSchemaObject,
  type GlobalContext,
  type SchemaObject,
  type TransformNodeOptions,
} from 'openapi-typescript';
import ts from 'typescript';
import type { Sketch } from './sketch.js';

function transform(schema: SchemaObject, options: TransformNodeOptions): ts.TypeNode | undefined {
  const { named } = schema as Sketch;
  const inner = named?.of && [transformSchemaObject(named.of as SchemaObject, options)];
  return named && ts.factory.createTypeReferenceNode(named.text, inner);
}

// Sketches hold no references and no discriminators, and every option that is left out is off.
const ctx = {
  transform,
  discriminators: { objects: {}, refsHandled: [] },
} as Partial<GlobalContext>;

const printer = ts.createPrinter({ newLine: ts.NewLineKind.LineFeed });
const blankFile = ts.createSourceFile('types.ts', '', ts.ScriptTarget.Latest);

/** The TypeScript text of a sketch. */
export function print(sketch: Sketch): string {
  const node = transformSchemaObject(sketch as SchemaObject, { ctx: ctx as GlobalContext });
  return printer
    .printNode(ts.EmitHint.Unspecified, node, blankFile)
    .replace(/^(?: {4})+/gm, (indent) => indent.slice(indent.length / 2));
}
