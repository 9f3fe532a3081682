// Builds a project around an existing document, for `specset init --from`.
import { readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { planApp, type AppPlan } from '../../app/plan.js';
import { CONFIG_FILES, DEFAULT_DOCUMENT } from '../../app/project.js';
import type { Api } from '../../document/api.js';
import { Diagnostics } from '../../document/diagnostics.js';
import { isRemote } from '../../document/source-locations.js';
import { findUserModel } from '../../policies/accounts/user-model.js';
import { defaultAuthenticator } from '../../policies/authentication/built-in.js';
import type { ProjectFiles } from './project-files.js';
import { propertyName, quotedString, stubFiles } from './stubs.js';

function pathWithin(folder: string, file: string): string | undefined {
  const steps = relative(folder, file).split(sep);
  return steps[0] === '..' || isAbsolute(steps.join(sep)) ? undefined : steps.join('/');
}

/**
 * Decides where the document's files go. Files outside the project are copied unchanged and keep
 * their relative positions, so that their `$ref`s still resolve.
 */
function placeDocument(
  { files }: Api,
  project: string,
): { document: string; copies: ProjectFiles } {
  const root = files[0]!;
  if (files.every((file) => pathWithin(project, file))) {
    return { document: pathWithin(project, root)!, copies: new Map() };
  }
  let top = dirname(root);
  while (top !== dirname(top) && !files.every((file) => pathWithin(top, file))) top = dirname(top);
  const copies = new Map(
    files.map((file) => [`openapi/${pathWithin(top, file)}`, readFileSync(file)]),
  );
  const document = `openapi/${pathWithin(top, root)}`;
  const keepsName =
    top !== dirname(root) ||
    /\.json$/i.test(root) ||
    copies.has(DEFAULT_DOCUMENT) ||
    [...copies.values()].some(
      (bytes) => bytes.includes(basename(root)) || bytes.includes(encodeURI(basename(root))),
    );
  if (keepsName) return { document, copies };
  const renamed = [...copies].map(
    ([path, bytes]) => [path === document ? DEFAULT_DOCUMENT : path, bytes] as const,
  );
  return { document: DEFAULT_DOCUMENT, copies: new Map(renamed) };
}

/** The security schemes that would stop start-up once their operations have handlers. */
function uncheckedSchemes({ operations, securitySchemes }: Api, { catalog }: AppPlan): string[] {
  const hasUsers = findUserModel(catalog, {}, new Diagnostics()) !== undefined;
  const used = new Set(operations.flatMap(({ security }) => security.flatMap(Object.keys)));
  return [...securitySchemes.values()]
    .filter((scheme) => used.has(scheme.name) && !(hasUsers && defaultAuthenticator(scheme)))
    .map(({ name }) => name);
}

function configOf(document: string, schemes: readonly string[]): string | undefined {
  const lines = document === DEFAULT_DOCUMENT ? [] : [`  document: ${quotedString(document)},`];
  if (schemes.length > 0) {
    lines.push(
      '  // Each of these refuses everyone until it returns the user whom the credentials belong to.',
      '  authentication: {',
      ...schemes.map((name) => `    ${propertyName(name)}: (_credentials) => undefined,`),
      '  },',
    );
  }
  if (lines.length === 0) return undefined;
  return `import type { Options } from 'specset';\n\nexport default {\n${lines.join('\n')}\n} satisfies Options;\n`;
}

const testOf = ({ basePath, title }: Api): string => `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestClient } from 'specset/testing';

// Call an operation with api.call(operationId, { params, query, body }).
test('the API starts and serves its document', async (t) => {
  const api = await createTestClient();
  t.after(() => api.close());

  const served = await api.get(${quotedString(`${basePath}/openapi.json`)});
  assert.equal(served.status, 200);
  assert.equal(JSON.parse(served.text).info.title, ${quotedString(title)});
});
`;

/** The files of a project around an existing document. */
export async function filesFromDocument(source: string, project: string): Promise<ProjectFiles> {
  const plan = await planApp({
    document: isRemote(source) ? source : resolve(source),
    mock: true,
  });
  plan.diagnostics.throwIfErrors();
  const { api } = plan.mounts[0]!;
  const { document, copies } = placeDocument(api, project);
  const config = configOf(document, uncheckedSchemes(api, plan));
  return new Map([
    ...copies,
    ...(config ? [[CONFIG_FILES[0]!, config] as const] : []),
    ...stubFiles(plan.bindings),
    ['test/api.test.mjs', testOf(api)],
  ]);
}
