// The example project that `specset init` writes when it is given no document.
import { DEFAULT_DOCUMENT } from '../../app/project.js';
import { withAddition } from '../add/edit.js';
import { additionOf } from '../add/model-addition.js';
import { modelNamesOf } from '../add/model-names.js';
import { toYaml } from '../shared/yaml-text.js';
import type { ProjectFiles } from './project-files.js';

const FIELDS = [
  'title:string',
  'body:text:default=',
  'done:boolean:default=false',
  'created:created',
];

const FINISH = {
  parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }],
  post: {
    operationId: 'notes.finish',
    tags: ['notes'],
    summary: 'Mark one note as done',
    responses: {
      200: {
        description: 'The note.',
        content: { 'application/json': { schema: { $ref: '#/components/schemas/Note' } } },
      },
    },
  },
};

const HANDLER = `import { ModelViewSet, type Context } from 'specset';

// list, create, retrieve, update, partialUpdate and destroy are inherited.
export default class NoteViewSet extends ModelViewSet<'Note'> {
  async finish(ctx: Context<'notes.finish'>) {
    const note = await this.getObject(ctx);
    return this.performUpdate(ctx, note, { done: true });
  }
}
`;

const TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestClient } from 'specset/testing';

test('a note can be finished', async (t) => {
  const api = await createTestClient();
  t.after(() => api.close());

  const created = await api.call('notes.create', { body: { title: 'Try specset' } });
  assert.equal(created.status, 201);
  assert.equal(created.body.done, false);

  const finished = await api.call('notes.finish', { params: { id: created.body.id } });
  assert.equal(finished.body.done, true);
});

test('a note needs a title', async (t) => {
  const api = await createTestClient();
  t.after(() => api.close());

  const refused = await api.post('/notes', { body: {} });
  assert.equal(refused.status, 400);
  assert.equal(refused.problem?.errors?.[0]?.pointer, '/title');
});
`;

function documentOf(title: string): string {
  const start = `# All that clients can see. "specset add" writes more models here.
${toYaml({ openapi: '3.1.0', info: { title, version: '1.0.0' } })}
# The operationId "notes.finish" runs the method "finish" in handlers/notes.ts.
paths:
`;
  const context = { catalog: new Map(), nullableKeyword: false };
  const { schema, paths } = additionOf(modelNamesOf('Note'), FIELDS, context);
  return withAddition(DEFAULT_DOCUMENT, start, 'Note', {
    schema,
    paths: { ...paths, '/notes/{id}/finish': FINISH },
  });
}

/** A small API of notes: one model, one action of its own, and a test. */
export function starterFiles(title: string): ProjectFiles {
  return new Map([
    [DEFAULT_DOCUMENT, documentOf(title)],
    ['handlers/notes.ts', HANDLER],
    ['test/notes.test.mjs', TEST],
  ]);
}
