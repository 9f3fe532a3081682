// What a standard write answers with: its rows, the parent, a count or nothing.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { hasType } from '../../schema/outline.js';
import { statedRole } from '../../schema/stated.js';
import { wordsOf } from '../../util/case.js';
import { answerLayoutOf } from '../mapping/answer-layout.js';
import { declaredProperties, objectBranchOf, responseSchemaOf } from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { isAnyFormOf } from '../mapping/name-matching.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { writeVerbOf, type WriteVerb } from '../mapping/write-verbs.js';
import { routeQuery } from '../rows/objects.js';

/** `many` says that the request was about a list of rows. */
export type WriteAnswer = (ctx: RequestContext, rows: Row[], many: boolean) => unknown;

const likeRequest: WriteAnswer = (_ctx, rows, many) => (many ? rows : rows[0]);

const COUNT_WORDS = 'count total number num n of rows records items affected matched processed';
const PAST_TENSES: Partial<Record<WriteVerb, string>> = {
  create: 'created inserted imported added saved',
  add: 'added created linked',
  update: 'updated changed modified saved',
  set: 'updated changed saved',
  destroy: 'deleted removed destroyed',
  remove: 'removed deleted unlinked',
};

/** The properties that get the number of rows written: `deleted` or `book_count`, but not `failed`. */
export function countsIn(schema: Schema, endpoint: Endpoint): string[] {
  const own = `${COUNT_WORDS} ${PAST_TENSES[writeVerbOf(endpoint)!] ?? ''}`.split(' ');
  const isCounting = (word: string): boolean =>
    own.includes(word) || wordsOf(endpoint.model!.name).some((each) => isAnyFormOf(word, each));
  return [...declaredProperties(schema)].flatMap(([name, property]) => {
    const fits = hasType(property, 'integer') && wordsOf(name).every(isCounting);
    return (statedRole(property, ['count']) ?? fits) ? name : [];
  });
}

/** Reads the response schema once, and gives the function that makes each answer. */
export function compileWriteAnswer(
  endpoint: Endpoint,
  write: { readonly removes: boolean; readonly changesMembers: boolean },
): WriteAnswer {
  const { operation, runtime } = endpoint;
  const model = endpoint.model!;
  const schema = responseSchemaOf(operation);
  if (!schema) return write.removes ? () => undefined : likeRequest;
  const shown = modelInSchemas(operation, runtime.catalog);
  const parent = pathLookupsOf(endpoint).parents.at(-1);
  if (write.changesMembers && shown !== model && shown === parent?.model) {
    return (ctx) => ctx.parent;
  }

  const layout = answerLayoutOf(schema, model);
  // A schema may admit both one row and a list, and then the answer is like the request.
  const admitsOne = layout.wrapper === undefined && objectBranchOf(schema) !== undefined;
  const counts = countsIn(schema, endpoint);
  return (ctx, rows, many) => {
    if (layout.many && (many || !admitsOne)) return write.changesMembers ? routeQuery(ctx) : rows;
    return many ? Object.fromEntries(counts.map((name) => [name, rows.length])) : rows[0];
  };
}
