import type { Encoding } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Issue } from '../../schema/compiler-types.js';
import { isReadOnly, outline } from '../../schema/outline.js';
import { ANYTHING, branchesOf, possiblePropertiesOf } from '../../schema/possible-values.js';
import { isRecord, once, pointerStep, setOwn } from '../../util/values.js';
import { issuesOf, type DecodeContext } from '../parameters/decoding.js';
import type { Unescape } from '../parameters/escapes.js';
import { claimedBy, isExplodedObject } from '../parameters/pair-readers.js';
import { withPointer } from '../parameters/style-readers.js';
import { inBrackets, stepsOf } from './field-names.js';
import { compileField, type FormContent, type FormField } from './form-field.js';
import { withJsonTokens } from './json-parts.js';
import { parseRequestJson } from './request-json.js';
import { ValueCounter } from './value-counter.js';

/** The form as an object, and what is wrong with the fields that could not be read into it. */
export interface FormResult {
  readonly value: Record<string, unknown>;
  readonly issues: readonly Issue[];
  /** The pointers of the values that came as JSON parts. */
  readonly jsonParts: readonly string[];
}

/** What a reading of a form has found a place for. */
interface Placed {
  readonly files: Set<File>;
  readonly jsonParts: string[];
}

type FormReader = (content: FormContent) => FormResult;

/** HTML forms use this field to override the method. It is not part of the body. */
const METHOD_FIELD = '_method';

/** The same form with each nested name in brackets, and a token for each nested JSON part. */
function bracketed(content: FormContent, form: Schema): FormContent {
  const texts = new Map<string, readonly string[]>();
  for (const [written, sent] of content.texts) {
    const name = inBrackets(written, form);
    texts.set(name, [...(texts.get(name) ?? []), ...sent]);
  }
  const { json, files } = content;
  return { ...content, ...(json?.size ? withJsonTokens(texts, json, files, form) : { texts }) };
}

/** Makes the function that puts each file and JSON value in the place of its token. */
function tokenReader(
  { files, nested }: FormContent,
  placed: Placed,
  { limits, values }: DecodeContext,
) {
  return function read(value: unknown, steps: readonly string[]): unknown {
    if (!files?.size && !nested?.size) return value;
    const file = typeof value === 'string' ? files?.get(value) : value;
    if (file instanceof File) {
      placed.files.add(file);
      return file;
    }
    // Where the schema has a list, a lone token has been taken for its item.
    const isWrapped = Array.isArray(value) && value.length === 1;
    const part = nested?.get((isWrapped ? value[0] : value) as string);
    if (part && (!isWrapped || part.depth === steps.length)) {
      placed.jsonParts.push(steps.map(pointerStep).join(''));
      const bodyDepth = limits.bodyDepth - steps.length;
      const parsed = parseRequestJson(part.text, { ...limits, bodyDepth }, values);
      return isWrapped && parsed !== null && !Array.isArray(parsed) ? [parsed] : parsed;
    }
    const inner = (member: unknown, key: string | number): unknown =>
      withPointer(key, () => read(member, [...steps, String(key)]));
    if (Array.isArray(value)) return value.map(inner);
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, inner(one, key)]));
  };
}

/** The files that were sent for a property whose encoding has no place for them. */
function strayFiles({ texts, files }: FormContent, placed: Set<File>, form: Schema): Issue[] {
  if (!files?.size) return [];
  return [...texts].flatMap(([name, sent]) => {
    const steps = stepsOf(name, form);
    const property = possiblePropertiesOf(form).named.get(steps[0]!);
    const isStray = (text: string): boolean => files.has(text) && !placed.has(files.get(text)!);
    if (!property || isReadOnly(property) || !sent.some(isStray)) return [];
    const message = `Cannot be sent as the file "${name}" in this encoding.`;
    return { pointer: steps.map(pointerStep).join(''), code: 'invalid', message };
  });
}

function compileReader(
  schema: Schema,
  encodings: ReadonlyMap<string, Encoding>,
  unescape: Unescape,
  context: DecodeContext,
): FormReader {
  const members = possiblePropertiesOf(schema);
  const additionalReaders = new Map<Schema, ReturnType<typeof compileField>>();

  // One reader serves every name that shares a schema, so clients cannot make the cache grow.
  function readAdditional(name: string, { texts, files, json }: FormContent): unknown {
    const other = members.schemaOf(name) ?? ANYTHING;
    if (!additionalReaders.has(other)) {
      const field = { name: '', schema: other, style: 'form', explode: true } as const;
      additionalReaders.set(other, compileField(field, [], unescape, context));
    }
    const only = <Value>(value: Value | undefined): Map<string, Value> =>
      new Map(value === undefined ? [] : [['', value]]);
    return additionalReaders.get(other)!({
      texts: only(texts.get(name)),
      files,
      json: json?.has(name) ? new Set(['']) : undefined,
    });
  }

  function compileFields(properties: ReadonlyMap<string, Schema>): FormReader {
    const fields = [...properties].map(([name, property]): FormField => {
      const encoding = encodings.get(name);
      // Without a style, brackets may spell a field too, as many clients write lists and objects.
      const { style = 'deepObject', explode = true } = encoding ?? {};
      return { name, schema: property, style, explode, encoding };
    });
    const readers = fields
      .filter((field) => !isReadOnly(field.schema))
      .map((field) => [field.name, compileField(field, fields, unescape, context)] as const);
    const isDeclared = claimedBy(fields);
    const spread = fields.filter(isExplodedObject);
    const isAdditional = (name: string): boolean =>
      name !== METHOD_FIELD &&
      !isDeclared(name) &&
      !spread.some((field) => possiblePropertiesOf(field.schema).schemaOf(name));

    const isNestedFile = (name: string, { texts, files }: FormContent): boolean =>
      texts.get(name)!.some((text) => files?.has(text)) && stepsOf(name, schema).length > 1;

    return (content) => {
      const value: Record<string, unknown> = {};
      const issues: Issue[] = [];
      const placed: Placed = { files: new Set(), jsonParts: [] };
      const readTokens = tokenReader(content, placed, context);
      const take = (name: string, read: (content: FormContent) => unknown): void => {
        try {
          const member = read(content);
          if (member !== undefined) setOwn(value, name, readTokens(member, [name]));
          if (content.json?.has(name)) placed.jsonParts.push(pointerStep(name));
        } catch (error) {
          issues.push(...issuesOf(error, pointerStep(name)));
        }
      };
      for (const [name, read] of readers) take(name, read);
      for (const name of content.texts.keys()) {
        if (isAdditional(name) && !isNestedFile(name, content)) {
          take(name, () => readAdditional(name, content));
        }
      }
      if (issues.length === 0) issues.push(...strayFiles(content, placed.files, schema));
      return { value, issues, jsonParts: placed.jsonParts };
    };
  }

  const readMerged = compileFields(members.named);
  if (outline(schema).unions.length === 0) return (sent) => readMerged(bracketed(sent, schema));
  // The branches of a union may give one field different types, so each branch is tried.
  const branchReaders = once(() =>
    branchesOf(schema)
      .slice(1)
      .map((branch) => compileFields(new Map([...members.named, ...outline(branch).properties]))),
  );
  const fits = context.validatorFor(schema);
  const isValid = ({ value, issues }: FormResult): boolean => issues.length === 0 && fits(value);
  return (sent) => {
    const content = bracketed(sent, schema);
    const merged = readMerged(content);
    if (isValid(merged)) return merged;
    for (const read of branchReaders()) {
      const result = read(content);
      if (isValid(result)) return result;
    }
    return merged;
  };
}

/** Reads the fields of a urlencoded or multipart form by their schemas and encodings. */
export function compileForm(
  schema: Schema,
  encodings: ReadonlyMap<string, Encoding>,
  unescape: Unescape,
  context: DecodeContext,
): FormReader {
  // A form is read in one go, so all requests can take turns with one counter.
  const values = new ValueCounter(context.limits.bodyValues);
  const read = compileReader(schema, encodings, unescape, { ...context, values });
  return (content) => {
    values.reset();
    values.add(content.texts.size);
    const result = read(content);
    // A field that may have several types keeps the errors of its readings to itself.
    values.add(0);
    return result;
  };
}
