// Edits the document for `specset add`, and checks the result before it is saved.
import { isUtf8 } from 'node:buffer';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Options } from '../../app/options.js';
import { Diagnostics, SetupError } from '../../document/diagnostics.js';
import { asNode } from '../../document/source/grammar.js';
import { parseSource } from '../../document/source/parse.js';
import { createSchemaCompiler } from '../../schema/compiler.js';
import { readModels } from '../shared/project-models.js';
import type { JsonObject } from './field-specs.js';
import { insertEntries, notEditable } from './insert.js';
import type { Addition } from './model-addition.js';

const dataOf = (file: string, text: string): JsonObject =>
  asNode(parseSource(file, Buffer.from(text)).root);

export function readEditable(file: string): { text: string; nullableKeyword: boolean } {
  const bytes = readFileSync(file);
  if (!isUtf8(bytes) || bytes.includes(0)) throw notEditable('the file is not saved as UTF-8');
  const text = bytes.toString();
  const { openapi } = dataOf(file, text);
  if (openapi === undefined) {
    throw notEditable('this is Swagger 2.0, and only OpenAPI 3 can be edited');
  }
  return { text, nullableKeyword: !/^v?3\.[1-9]/.test(`${openapi as string}`.trim()) };
}

/** Inserts the model and its paths. Throws unless the result parses to the old data plus those. */
export function withAddition(
  file: string,
  text: string,
  model: string,
  { paths, schema }: Addition,
): string {
  const edited = insertEntries(insertEntries(text, ['paths'], paths), ['components', 'schemas'], {
    [model]: schema,
  });
  const before = dataOf(file, text);
  const components = asNode(before.components);
  const expected = {
    ...before,
    paths: { ...asNode(before.paths), ...paths },
    components: { ...components, schemas: { ...asNode(components.schemas), [model]: schema } },
  };
  try {
    if (isDeepStrictEqual(dataOf(file, edited), expected)) return edited;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
  }
  throw notEditable('the layout of the file leaves no safe place for it');
}

/**
 * Throws if the edited document, or a default of the new model, is invalid. The text is loaded from
 * a temporary file beside the original, so that relative `$ref`s resolve.
 */
export async function validateEdit(
  options: Options,
  file: string,
  text: string,
  model: string,
): Promise<void> {
  const tempFile = join(dirname(file), `.${process.pid}.${basename(file)}`);
  writeFileSync(tempFile, text, { flag: 'wx' });
  const diagnostics = new Diagnostics();
  try {
    const { catalog } = await readModels({ ...options, document: tempFile }, diagnostics);
    const schemas = createSchemaCompiler({
      formats: options.formats,
      errorCount: 1,
      diagnostics: new Diagnostics(),
    });
    for (const { name, schema } of catalog.get(model)!.fields.values()) {
      const [issue] =
        (schema.default !== undefined && schemas.response(schema)(schema.default)) || [];
      if (!issue) continue;
      diagnostics.error('invalid_default', {
        message: `The default of "${name}" does not fit its type. ${issue.message}`,
        fix: 'Give another default.',
      });
    }
    diagnostics.throwIfErrors();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    // Drop the source locations: they point into the temporary file.
    throw new SetupError(error.diagnostics.map((each) => ({ ...each, place: undefined })));
  } finally {
    rmSync(tempFile);
  }
}
