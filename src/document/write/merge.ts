import { isDeepStrictEqual } from 'node:util';
import type { Api } from '../api.js';
import type { Diagnostics } from '../diagnostics.js';
import { shapeOf } from '../path-template.js';
import { bundle, outputFor } from './document.js';
import { OutputDocument } from './output-document.js';

function checkOperations(apis: readonly Api[], diagnostics: Diagnostics): void {
  const owners = new Map<string, Api>();
  for (const api of apis) {
    for (const operation of api.operations) {
      const { id, method, path, fixedQuery } = operation;
      const template = shapeOf(path);
      for (const [key, subject] of [
        [`${method} ${template} ${JSON.stringify(fixedQuery)}`, `${method} ${path}`],
        [`id ${id}`, `the operation id "${id}"`],
      ] as const) {
        const owner = owners.get(key) ?? api;
        owners.set(key, owner);
        if (owner === api) continue;
        diagnostics.error('merge_collision', {
          message: `"${owner.title}" and "${api.title}" both have ${subject}.`,
          fix: 'Change one of them, or mount the documents under different prefixes.',
          at: operation,
        });
      }
    }
  }
}

function checkComponents(apis: readonly Api[], diagnostics: Diagnostics): void {
  const { version } = outputFor(apis, false);
  const seen = new Map<string, readonly [owner: Api, component: unknown]>();
  for (const api of apis) {
    const output = new OutputDocument(version, false, api.schemas.keys());
    bundle(api, output);
    for (const [section, components] of Object.entries(output.components)) {
      for (const [name, component] of Object.entries(components)) {
        // Names that bundling generates cannot collide: the merged document makes them unique.
        if (section === 'schemas' && !api.schemas.has(name)) continue;
        const [owner, first] = seen.get(`${section} ${name}`) ?? [api, component];
        seen.set(`${section} ${name}`, [owner, first]);
        if (isDeepStrictEqual(first, component)) continue;
        diagnostics.error('merge_collision', {
          message: `"${owner.title}" and "${api.title}" differ on components.${section}.${name}.`,
          fix: 'Make the two the same, rename one, or mount the documents under different prefixes.',
          at: (section === 'schemas' && api.schemas.get(name)) || api,
        });
      }
    }
  }
}

/** Reports what keeps several documents from being served as one. */
export function checkMerge(apis: readonly Api[], diagnostics: Diagnostics): void {
  if (apis.length < 2) return;
  checkOperations(apis, diagnostics);
  checkComponents(apis, diagnostics);
}
