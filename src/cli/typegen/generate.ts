// Puts together the text of `handlers/api.generated.ts`.
import type { Options } from '../../app/options.js';
import { planApp, type AppPlan } from '../../app/plan.js';
import { Diagnostics } from '../../document/diagnostics.js';
import { createFormats } from '../../http/formats/registry.js';
import { isPartial } from '../../pipeline/inputs.js';
import { findUserModel } from '../../policies/accounts/user-model.js';
import { createSchemaCompiler } from '../../schema/compiler.js';
import type { Model } from '../../store/model.js';
import { remember } from '../../util/collections.js';
import { Aliases } from './aliases.js';
import { handlerChecks } from './handler-checks.js';
import { ModelConverter } from './model-converter.js';
import { OperationConverter } from './operation-converter.js';
import { print } from './print.js';
import { SchemaConverter, type ConverterContext } from './schema-converter.js';
import { objectType, unionType, type TsType } from './ts-type.js';
import { INPUT, PATCH, REQUEST, RESPONSE, RESULT } from './variants.js';

const HEAD = `// Written by "specset types" from the OpenAPI document. Change that, and run the command again.
/* eslint-disable */
import type * as specset from "specset";`;

const HELPER_TYPES = `/** Content that is sent as it is. */
export type Bytes = Uint8Array | Blob | AsyncIterable<Uint8Array | string>;
/** The value of a format of your own, once \`Register\` names it under \`formats\`. */
export type Parsed<Name extends string> =
  specset.Register extends { formats: Record<Name, infer Value> } ? Value : unknown;`;

const objectFromEntries = (tsTypes: Iterable<[string, TsType]>): TsType =>
  objectType([...tsTypes].map(([name, tsType]) => ({ name, tsType })));

/** An operationId that several documents share, as versions do, gets the union of their types. */
function operationsOf({ bindings, options }: AppPlan, context: ConverterContext): TsType {
  const converters = {
    input: new SchemaConverter(INPUT, context),
    patch: new SchemaConverter(PATCH, context),
    result: new SchemaConverter(RESULT, context),
    request: new SchemaConverter(REQUEST, context),
    response: new SchemaConverter(RESPONSE, context),
  };
  const converter = new OperationConverter(converters, createFormats(options));
  const byId = new Map<string, Map<string, TsType>>();
  for (const [operation, binding] of bindings) {
    const templated = Object.hasOwn(binding.viewset?.templates ?? {}, binding.action);
    const parts = converter.parts(operation, { partial: isPartial(binding), templated });
    const all = remember(byId, operation.id, () => new Map<string, TsType>());
    for (const [name, tsType] of Object.entries(parts)) {
      all.set(name, unionType([all.get(name) ?? tsType, tsType]));
    }
  }
  return objectFromEntries([...byId].map(([id, parts]) => [id, objectFromEntries(parts)]));
}

/** The text of a project's types. `folder` holds the handlers, and will hold the file. */
export async function generateTypes(options: Options, folder: string): Promise<string> {
  const plan = await planApp(options);
  plan.diagnostics.throwIfErrors();
  const { catalog } = plan;
  // Warnings are dropped here, because "specset check" reports them.
  const diagnostics = new Diagnostics();
  const aliases = new Aliases();
  const formats = new Set(Object.keys(options.formats ?? {}));
  const schemas = createSchemaCompiler({ formats: options.formats, errorCount: 1, diagnostics });
  const rowOf = (model: Model): TsType =>
    aliases.later(`row of ${model.name}`, `${model.name} Row`, () => stored.row(model));
  const context = { aliases, catalog, schemas, formats, rowOf };
  const stored: ModelConverter = new ModelConverter(
    new SchemaConverter(RESPONSE, context),
    formats,
  );

  const models = [...catalog.values()].map((model): [string, TsType] => [
    model.name,
    objectFromEntries(Object.entries({ row: rowOf(model), values: stored.values(model) })),
  ]);
  const user = options.users !== false && findUserModel(catalog, options.users ?? {}, diagnostics);
  const registered = [
    'operations: Operations;',
    'models: Models;',
    ...(user ? [`userRow: ${print(rowOf(user.model))};`] : []),
  ];
  const declared: [string, TsType][] = [
    ['Operations', operationsOf(plan, context)],
    ['Models', objectFromEntries(models)],
    ...aliases.finish(),
  ];
  const sections = [
    HEAD,
    `declare module "specset" {\n  interface Register {\n    ${registered.join('\n    ')}\n  }\n}`,
    ...handlerChecks(plan, folder),
    ...declared.map(([name, tsType]) => `export type ${name} = ${print(tsType)};`),
    HELPER_TYPES,
  ];
  return `${sections.join('\n\n')}\n`;
}
