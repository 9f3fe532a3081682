import type { Options } from '../../app/options.js';
import { planApp, type Plan } from '../../app/plan.js';
import { Diagnostics } from '../../document/diagnostics.js';
import { createFormats } from '../../http/formats/registry.js';
import { isPartial } from '../../pipeline/inputs.js';
import { findUserModel } from '../../policies/accounts/user-model.js';
import { createSchemaCompiler } from '../../schema/compiler.js';
import type { Model } from '../../store/model.js';
import { remember } from '../../util/collections.js';
import { Aliases } from './aliases.js';
import { handlerChecks } from './checks.js';
import { ModelSketcher } from './models.js';
import { OperationSketcher } from './operations.js';
import { print } from './print.js';
import { either, objectWith, type Sketch } from './sketch.js';
import { Sketcher, type SketchTools } from './sketcher.js';
import { INPUT, PATCH, REQUEST, RESPONSE, RESULT } from './views.js';

const HEAD = `// Written by "specset types" from the OpenAPI document. Change that, and run the command again.
/* eslint-disable */
import type * as specset from "specset";`;

const TOOLS = `/** Content that is sent as it is. */
export type Bytes = Uint8Array | Blob | AsyncIterable<Uint8Array | string>;
/** The value of a format of your own, once \`Register\` names it under \`formats\`. */
export type Parsed<Name extends string> =
  specset.Register extends { formats: Record<Name, infer Value> } ? Value : unknown;`;

const objectOf = (sketches: Iterable<[string, Sketch]>): Sketch =>
  objectWith([...sketches].map(([name, sketch]) => ({ name, sketch })));

/** An id that several documents share, as versions do, has the types of them all. */
function operationsOf({ bindings, options }: Plan, tools: SketchTools): Sketch {
  const sketchers = {
    input: new Sketcher(INPUT, tools),
    patch: new Sketcher(PATCH, tools),
    result: new Sketcher(RESULT, tools),
    request: new Sketcher(REQUEST, tools),
    response: new Sketcher(RESPONSE, tools),
  };
  const sketcher = new OperationSketcher(sketchers, createFormats(options));
  const byId = new Map<string, Map<string, Sketch>>();
  for (const [operation, binding] of bindings) {
    const templated = Object.hasOwn(binding.viewset?.templates ?? {}, binding.action);
    const parts = sketcher.parts(operation, { partial: isPartial(binding), templated });
    const all = remember(byId, operation.id, () => new Map<string, Sketch>());
    for (const [name, sketch] of Object.entries(parts)) {
      all.set(name, either([all.get(name) ?? sketch, sketch]));
    }
  }
  return objectOf([...byId].map(([id, parts]) => [id, objectOf(parts)]));
}

/** The text of a project's types. `folder` holds the handlers, and will hold the file. */
export async function generateTypes(options: Options, folder: string): Promise<string> {
  const plan = await planApp(options);
  plan.diagnostics.throwIfErrors();
  const { catalog } = plan;
  // What start-up would warn of is the business of "specset check".
  const diagnostics = new Diagnostics();
  const aliases = new Aliases();
  const formats = new Set(Object.keys(options.formats ?? {}));
  const schemas = createSchemaCompiler({ formats: options.formats, errorCount: 1, diagnostics });
  const rowOf = (model: Model): Sketch =>
    aliases.later(`row of ${model.name}`, `${model.name} Row`, () => stored.row(model));
  const tools = { aliases, catalog, schemas, formats, rowOf };
  const stored: ModelSketcher = new ModelSketcher(new Sketcher(RESPONSE, tools), formats);

  const models = [...catalog.values()].map((model): [string, Sketch] => [
    model.name,
    objectOf(Object.entries({ row: rowOf(model), values: stored.values(model) })),
  ]);
  const user = options.users !== false && findUserModel(catalog, options.users ?? {}, diagnostics);
  const registered = [
    'operations: Operations;',
    'models: Models;',
    ...(user ? [`userRow: ${print(rowOf(user.model))};`] : []),
  ];
  const declared: [string, Sketch][] = [
    ['Operations', operationsOf(plan, tools)],
    ['Models', objectOf(models)],
    ...aliases.finish(),
  ];
  const sections = [
    HEAD,
    `declare module "specset" {\n  interface Register {\n    ${registered.join('\n    ')}\n  }\n}`,
    ...handlerChecks(plan, folder),
    ...declared.map(([name, sketch]) => `export type ${name} = ${print(sketch)};`),
    TOOLS,
  ];
  return `${sections.join('\n\n')}\n`;
}
