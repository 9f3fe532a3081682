import { isUtf8 } from 'node:buffer';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Options } from '../../app/options.js';
import { Diagnostics, SetupError } from '../../document/diagnostics.js';
import { nodeOf } from '../../document/source/grammar.js';
import { parseSource } from '../../document/source/parse.js';
import { createSchemaCompiler } from '../../schema/compiler.js';
import { readModels } from '../shared/models.js';
import type { Json } from './fields.js';
import { insertEntries, notEditable } from './insert.js';
import type { Addition } from './model.js';

const dataOf = (file: string, text: string): Json =>
  nodeOf(parseSource(file, Buffer.from(text)).root);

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

/** The text with the addition in it, once it is certain that nothing else reads differently. */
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
  const components = nodeOf(before.components);
  const expected = {
    ...before,
    paths: { ...nodeOf(before.paths), ...paths },
    components: { ...components, schemas: { ...nodeOf(components.schemas), [model]: schema } },
  };
  try {
    if (isDeepStrictEqual(dataOf(file, edited), expected)) return edited;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
  }
  throw notEditable('the layout of the file leaves no safe place for it');
}

/** Reads the new text from beside the file, where its references hold, and refuses a faulty model. */
export async function tryOut(
  options: Options,
  file: string,
  text: string,
  model: string,
): Promise<void> {
  const draft = join(dirname(file), `.${process.pid}.${basename(file)}`);
  writeFileSync(draft, text, { flag: 'wx' });
  const diagnostics = new Diagnostics();
  try {
    const { catalog } = await readModels({ ...options, document: draft }, diagnostics);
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
    // Their places are in a file that is about to go.
    throw new SetupError(error.diagnostics.map((each) => ({ ...each, place: undefined })));
  } finally {
    rmSync(draft);
  }
}
