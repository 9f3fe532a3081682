import { expect, test } from 'vitest';
import { documentOf } from '../support/apps.js';
import { DOCUMENT, HEADER, modelDocument, project } from './support.js';

const FAULTY = `${HEADER}paths:
  /pets:
    get:
      operationId: listPets
      responses: { '200': { description: OK } }
    post:
      parameters:
        - { name: code, in: query, schema: { type: string, pattern: '(' } }
        - { name: size, in: query, schema: { type: integer, default: big } }
      responses: { '200': { description: OK } }
components:
  schemas:
    Pet:
      x-model: true
      properties:
        owner: { type: integer, x-relation: Nobody }
`;

const placesIn = (report: string) =>
  Object.fromEntries(
    [...report.matchAll(/^(\S+): \w+ (\w+):/gm)].map(([, at, code]) => [code, at]),
  );

test('check reports faults of schemas, models and bindings at once, each with its place', async () => {
  const handler = 'export function listPets() {}';
  const { specset } = project({
    [DOCUMENT]: FAULTY,
    'handlers/a.ts': handler,
    'handlers/b.ts': handler,
  });
  const { code, stdout, stderr } = await specset('check');
  expect([code, stderr]).toEqual([1, '']);
  expect(placesIn(stdout)).toMatchObject({
    binding_ambiguous: `${DOCUMENT}:6:7`,
    invalid_pattern: `${DOCUMENT}:10:60`,
    invalid_default: `${DOCUMENT}:11:61`,
    relation_target_invalid: `${DOCUMENT}:18:33`,
  });
  expect(stdout).not.toContain('\x1b');
});

test('a handler that does not load hides no fault of the document', async () => {
  const { specset } = project({ [DOCUMENT]: FAULTY, 'handlers/a.ts': 'export default class {' });
  const { code, stdout } = await specset('check');
  expect(code).toBe(1);
  expect(stdout).toMatch(/module_failed: handlers\/a\.ts[^]*relation_target_invalid/);
});

test('check makes no database, and warnings do not fail it', async () => {
  const document = `${modelDocument('Pet', ['name: { type: string }'])}tags: nonsense\n`;
  const { specset, list } = project({ [DOCUMENT]: document });
  const { code, stdout } = await specset('check');
  expect([code, list()]).toEqual([0, ['openapi', DOCUMENT]]);
  expect(stdout).toMatch(
    /invalid_structure[^]*0 errors, \d warnings? in 0 operations and 1 model\./,
  );
});

test('--all lists what is otherwise grouped', async () => {
  const properties = [...'abcdefg'].map((name) => `${name}: { type: integer, x-relation: Nobody }`);
  const { specset } = project({ [DOCUMENT]: modelDocument('Pet', properties) });
  expect((await specset('check')).stdout).toContain('and 2 more like this');
  expect((await specset('check --all')).stdout.match(/relation_target_invalid/g)).toHaveLength(7);
});

test('routes shows each operation with its handler and security', async () => {
  const document = documentOf(
    {
      'GET /pets': 'pets.list',
      'POST /pets': { operationId: 'pets.create', security: [{ key: ['a', 'b'], basic: [] }, {}] },
      'GET /ping': 'ping',
    },
    {
      servers: [{ url: '/v1' }],
      components: {
        securitySchemes: {
          key: { type: 'apiKey', in: 'header', name: 'key' },
          basic: { type: 'http', scheme: 'basic' },
        },
      },
    },
  );
  const { specset } = project({
    [DOCUMENT]: JSON.stringify(document),
    'handlers/pets.ts': 'export default class PetViewSet { list() {} }',
    'specset.config.ts': 'export default { operations: { ping() {} } };',
  });
  expect((await specset('routes')).stdout.trimEnd().split('\n')).toEqual([
    'METHOD  PATH      OPERATION    HANDLER          SECURITY',
    'GET     /v1/pets  pets.list    PetViewSet.list  public',
    'POST    /v1/pets  pets.create  -                key(a b) + basic | anonymous',
    'GET     /v1/ping  ping         function         public',
  ]);
  expect(JSON.parse((await specset('routes --json')).stdout)[1]).toEqual({
    method: 'POST',
    path: '/v1/pets',
    operationId: 'pets.create',
    handler: null,
    security: [{ key: ['a', 'b'], basic: [] }, {}],
  });
});
