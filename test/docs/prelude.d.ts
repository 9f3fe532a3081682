// What the samples in the docs take for granted. Their documents are imaginary, so any operation,
// model and field will do. Everything that specset itself names is checked as it is.
/* eslint-disable @typescript-eslint/no-explicit-any */
import type { FastifyInstance } from 'fastify';
import type { Context, Row } from 'specset';

type Fields = Record<string, any>;

interface AnyOperation {
  params: Fields;
  query: Fields;
  headers: Fields;
  cookies: Fields;
  body: any;
  result: any;
  failure: any;
  request: { params?: Fields; query?: Fields; headers?: Fields; cookies?: Fields; body?: any };
  response: any;
}

declare module 'specset' {
  interface Register {
    operations: Record<string, AnyOperation>;
    models: Record<string, { row: Fields; values: Fields }>;
  }
}

declare global {
  const app: FastifyInstance;
  const ctx: Context;
  const document: string;
  const ann: Row, authors: Row[], cart: Row, order: Row;
  type Order = Row;

  // The reader's own code.
  const bus: NodeJS.EventEmitter, folder: string;
  const decode: any, directory: any, encode: any, histogram: any, partners: any, quota: any;

  const createWriteStream: typeof import('node:fs').createWriteStream;
  const join: typeof import('node:path').join;
  const on: typeof import('node:events').on;
  const pipeline: typeof import('node:stream/promises').pipeline;
  const randomUUID: typeof import('node:crypto').randomUUID;
}
