// Prints a `TsType` as TypeScript source, through `openapi-typescript`.
import {
  transformSchemaObject,
  type GlobalContext,
  type SchemaObject,
  type TransformNodeOptions,
} from 'openapi-typescript';
import ts from 'typescript';
import type { TsType } from './ts-type.js';

function transform(schema: SchemaObject, options: TransformNodeOptions): ts.TypeNode | undefined {
  const { named } = schema as TsType;
  const inner = named?.of && [transformSchemaObject(named.of as SchemaObject, options)];
  return named && ts.factory.createTypeReferenceNode(named.text, inner);
}

// A `TsType` has no references and no discriminators. Every option that is left out is off.
const ctx = {
  transform,
  discriminators: { objects: {}, refsHandled: [] },
} as Partial<GlobalContext>;

const printer = ts.createPrinter({ newLine: ts.NewLineKind.LineFeed });
const blankFile = ts.createSourceFile('types.ts', '', ts.ScriptTarget.Latest);

/** The TypeScript source of a type. */
export function print(tsType: TsType): string {
  const node = transformSchemaObject(tsType as SchemaObject, { ctx: ctx as GlobalContext });
  return printer
    .printNode(ts.EmitHint.Unspecified, node, blankFile)
    .replace(/^(?: {4})+/gm, (indent) => indent.slice(indent.length / 2));
}
