import { Readable } from 'node:stream';
import type { Operation } from '../../src/document/api.js';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import { compileBody } from '../../src/http/body/body-reader.js';
import type { Fault } from '../../src/http/errors.js';
import type { Inputs, RawRequest } from '../../src/http/exchange.js';
import type { Parser } from '../../src/http/formats.js';
import { createFormats } from '../../src/http/formats/registry.js';
import { DEFAULT_LIMITS, type Limits } from '../../src/http/limits.js';
import { compileParameters } from '../../src/http/parameters/parameter-reader.js';
import { createSchemaCompiler } from '../../src/schema/compiler.js';
import type { Format } from '../../src/schema/compiler-types.js';

export { string, integer, boolean, binary, listOf as list } from '../support/schemas.js';

export const object = (properties: object, rest?: object) => ({
  type: 'object',
  properties,
  ...rest,
});

export interface Setup {
  limits?: Partial<Limits>;
  formats?: Record<string, Format>;
  parsers?: Parser[];
  method?: string;
  partial?: boolean;
}

async function load(path: string, written: object, setup: Setup) {
  const diagnostics = new Diagnostics();
  const item = {
    [setup.method ?? 'post']: { ...written, responses: { 204: { description: '' } } },
  };
  const document = {
    openapi: '3.2.0',
    info: { title: 'T', version: '1' },
    paths: { [path]: item },
  };
  const operation: Operation = (await loadApi(document, {}, diagnostics)).operations[0]!;
  const options = {
    schemas: createSchemaCompiler({ formats: setup.formats, errorCount: 100, diagnostics }),
    limits: { ...DEFAULT_LIMITS, ...setup.limits },
    formats: createFormats({ parsers: setup.parsers }),
    partial: setup.partial ?? false,
  };
  return { operation, options };
}

const blank = { pathValues: [], queryText: '', headers: {}, content: Buffer.alloc(0), onDone() {} };
const brief = (faults: Fault[]) =>
  faults.map((fault) => `${fault.in}${fault.pointer} ${fault.code}`);

/** Compiles parameters into a function from the parts of a request to inputs and faults. */
export async function parameterReader(parameters: Record<string, unknown>[], setup: Setup = {}) {
  const path = parameters.map((each) => (each.in === 'path' ? `/{${each.name}}` : '')).join('');
  const { operation, options } = await load(`/x${path}`, { parameters }, setup);
  const read = compileParameters(operation, options);
  const decode = (raw: Partial<RawRequest>) => {
    const into = {} as Record<keyof Inputs, Record<string, unknown>>;
    const faults: Fault[] = [];
    read({ ...blank, ...raw }, into, faults);
    return { ...into, faults: brief(faults) };
  };
  return Object.assign(decode, { operation });
}

type Content = string | Buffer | Buffer[] | Readable;

/** Compiles a request body into a function that streams content to it, chunked. */
export async function bodyReader(requestBody: object, setup: Setup = {}) {
  const { operation, options } = await load('/x', { requestBody }, setup);
  const read = compileBody(operation, options)!;
  const cleanUps: (() => unknown)[] = [];
  const send = async (
    type: string | undefined,
    sent: Content,
    more: RawRequest['headers'] = {},
  ) => {
    const chunks = sent instanceof Readable ? [] : [sent].flat().map((chunk) => Buffer.from(chunk));
    const content = sent instanceof Readable ? sent : Readable.from(chunks, { objectMode: false });
    const headers = { 'content-type': type, 'transfer-encoding': 'chunked', ...more };
    const into = {} as Inputs;
    const faults: Fault[] = [];
    await read({ ...blank, headers, content, onDone: (work) => cleanUps.push(work) }, into, faults);
    return { body: into.body as unknown, faults: brief(faults) };
  };
  return Object.assign(send, { done: () => Promise.all(cleanUps.splice(0).map((work) => work())) });
}

export const taking = (type: string, schema?: object, encoding?: object) => ({
  required: true,
  content: { [type]: { ...(schema && { schema }), ...(encoding && { encoding }) } },
});
