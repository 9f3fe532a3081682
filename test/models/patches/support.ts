import type { Route } from '../support.js';

export const MERGE = { 'content-type': 'application/merge-patch+json' };
export const STEPS = { 'content-type': 'application/json-patch+json' };

const text = { type: 'string' };
export const steps = {
  type: 'array',
  items: { required: ['op', 'path'], properties: { op: text, path: text, from: text, value: {} } },
};

/** A PATCH that takes both kinds of patch, or without `row` only a JSON Patch. */
export function patchRoute(id: string, row: object | undefined, gives?: object): Route {
  const content = {
    [STEPS['content-type']]: { schema: steps },
    ...(row && { 'application/json': { schema: row }, [MERGE['content-type']]: { schema: row } }),
  };
  return { id, gives, more: { requestBody: { required: true, content } } };
}

export const add = (path: string, value: unknown) => ({ op: 'add', path, value });
export const replace = (path: string, value: unknown) => ({ op: 'replace', path, value });
export const check = (path: string, value: unknown) => ({ op: 'test', path, value });
export const remove = (path: string) => ({ op: 'remove', path });
export const copy = (from: string, path: string) => ({ op: 'copy', from, path });
export const move = (from: string, path: string) => ({ op: 'move', from, path });
