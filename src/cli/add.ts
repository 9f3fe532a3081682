import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { HANDLERS_FOLDER, loadProject, loadSettings } from '../app/project.js';
import { groupKey } from '../binding/operation-id.js';
import type { Api } from '../document/api.js';
import { Diagnostics } from '../document/diagnostics.js';
import { shapeOf } from '../document/path-template.js';
import { shownName } from '../document/source-locations.js';
import { readEditable, validateEdit, withAddition } from './add/edit.js';
import { FIELD_TYPES } from './add/field-specs.js';
import { notEditable } from './add/insert.js';
import { additionOf } from './add/model-addition.js';
import { modelNamesOf, type ModelNameForms } from './add/model-names.js';
import { documentOption, newCommand } from './shared/flags.js';
import { readModels } from './shared/project-models.js';
import { replaceFile } from './shared/write-output.js';

interface AddFlags {
  readonly document?: string;
  readonly plural?: string;
}

const ACTIONS = ['list', 'create', 'retrieve', 'update', 'partialUpdate', 'destroy'];

const TYPE_NAMES = [...FIELD_TYPES.keys()];

const FIELDS_HELP = `
Fields are NAME:TYPE, then any modifiers, with colons between them.
  types      ${TYPE_NAMES.slice(0, 9).join(', ')},
             ${TYPE_NAMES.slice(9).join(', ')},
             enum=A,B,C, or the name of a model
  modifiers  optional, unique, index, readonly, and last default=VALUE
  relations  also many, cascade, and auto (the caller)
  the key    id:integer (the default), id:uuid or id:hashid`;

function refuseDuplicates(api: Api, { model, collection }: ModelNameForms): void {
  const diagnostics = new Diagnostics();
  const sameName = [...api.schemas].find(([name]) => groupKey(name) === groupKey(model));
  const ids = ACTIONS.map((action) => groupKey(collection + action));
  const shapes = [`/${collection}`, `/${collection}/{}`];
  const conflicting = api.operations.find(
    ({ id, path }) => shapes.includes(shapeOf(path)) || ids.includes(groupKey(id)),
  );
  if (sameName) {
    diagnostics.error('name_taken', {
      message: `The document already has a schema "${sameName[0]}".`,
      fix: 'Edit that schema, or choose another name.',
      at: sameName[1],
    });
  } else if (conflicting || collection === 'docs') {
    const holder = conflicting
      ? `${conflicting.method} ${conflicting.path} (${conflicting.id})`
      : 'Swagger UI';
    diagnostics.error('name_taken', {
      message: `The name "${collection}" is taken by ${holder}.`,
      fix: 'Give the new paths another name with --plural.',
      at: conflicting,
    });
  }
  diagnostics.throwIfErrors();
}

async function add(name: string, fields: string[], flags: AddFlags): Promise<void> {
  const names = modelNamesOf(name, flags.plural);
  const options = await loadSettings('.', { document: flags.document });
  const { apis, catalog } = await readModels(options);
  const file = options.document === undefined ? undefined : apis[0]!.files[0];
  if (file === undefined || file !== options.document) {
    throw notEditable('the project has no single document file (name one with --document)');
  }
  const { text, nullableKeyword } = readEditable(file);
  const addition = additionOf(names, fields, { catalog, nullableKeyword });
  refuseDuplicates(apis[0]!, names);
  const edited = withAddition(file, text, names.model, addition);
  await validateEdit(options, file, edited, names.model);
  await replaceFile(file, [edited]);
  console.log(
    `Added ${names.model} to ${shownName(file)}, at ${Object.keys(addition.paths).join(' and ')}.`,
  );

  if (!existsSync(HANDLERS_FOLDER)) return;
  const { TYPES_FILE, writeTypes } = await import('./typegen/write.js');
  await writeTypes('.', await loadProject('.', { document: flags.document }));
  console.log(`Updated ${TYPES_FILE}.`);
}

export function addCommand(): Command {
  return newCommand('add', 'add a model and its six operations to the document', [
    'specset add Author name:string email:email:unique born:date:optional',
    'specset add Book title:string author:Author state:enum=draft,sold:default=draft',
  ])
    .argument('<name>', 'the model, in the singular')
    .argument('[fields...]', 'its fields, as described below')
    .option('--plural <name>', 'the name of its paths and operations')
    .addOption(documentOption())
    .addHelpText('after', FIELDS_HELP)
    .action(add);
}
