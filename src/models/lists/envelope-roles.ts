// Tells what each property of an envelope, and each header of a list, shows: by `x-bind`, or by name and type.
import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { declaredResponses } from '../../http/output/declared-responses.js';
import { keyword, outline } from '../../schema/outline.js';
import { isOnly } from '../../schema/possible-values.js';
import { extensionOf, statedRole } from '../../schema/stated.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import type { Model } from '../../store/model.js';
import { foldName, wordsOf } from '../../util/case.js';
import { perPair } from '../../util/collections.js';
import { answerLayoutOf, rowsPathOf } from '../mapping/answer-layout.js';
import { declaredProperties, responseSchemaOf } from '../mapping/body-layout.js';
import { isNameOf } from '../mapping/name-matching.js';
import { isFreeText, isLink, isNumeric, takesNumber } from './value-kinds.js';

const ITEMS =
  '((item|result|row|record|element|hit|object|doc|document)s?|entry|entries|match|matches|data|list|search)';

const ALL = '(all|overall|full|filtered|matching)';

const TO_PAGE = `(page|${ITEMS})?(url|uri|link|href|path|number|num|(start)?(index)?|offset|available|exists)?`;

const END_PAGE = '(page)?(url|uri|link|href|path|number|offset)?';

const TOKEN = '(page|continuation)?(cursor|token)';

/** The words in the name of a group that is about the list, as `page_info` is and `rate_limit` is not. */
const GROUP_WORD = new RegExp(
  `^(${ITEMS}|meta|metadata|info|links?|urls|nav|navigation|pages?|pager|paging|pageable|pagination|cursors?|counts?|response|current|next|prev|previous|first|last|self)$`,
);

interface RoleRule {
  /** Matches a whole name, in lower case and without punctuation. */
  readonly name: RegExp;
  readonly fits: (schema: Schema) => boolean;
  /** What `fits` asks for, in words. */
  readonly needs: string;
}

type Kind = Omit<RoleRule, 'name'>;

const takesLink = (schema: Schema): boolean => isLink(schema) || isFreeText(schema);

const NUMBER: Kind = { fits: takesNumber, needs: 'an integer' };

const TEXT: Kind = { fits: isFreeText, needs: 'a string with no format or enum' };

const LINK: Kind = { fits: takesLink, needs: 'a string that can hold a URL' };

const WAY: Kind = {
  fits: (schema) => takesLink(schema) || isNumeric(schema) || isOnly(schema, 'boolean'),
  needs: 'a string that can hold a URL, an integer or a boolean',
};

const rule = (kind: Kind, ...names: string[]): RoleRule => ({
  ...kind,
  name: new RegExp(`^(${names.join('|')})$`),
});

/** The first whose name and type fit is the guess. */
const RULES = {
  pages: rule(NUMBER, '(total|num|numberof)?pages', '(total)?pages?count', 'pagestotal|totalpage'),
  page: rule(NUMBER, 'page|currentpage|pagenumber|number'),
  size: rule(NUMBER, 'pagesize|perpage|limit|size'),
  offset: rule(NUMBER, 'offset|skip|start'),
  length: rule(NUMBER, 'numberofelements'),
  count: rule(
    NUMBER,
    `(odata|${ALL})?(total)?${ITEMS}?(count|total)`,
    `total(count|num|number)?(of)?${ALL}?${ITEMS}?(count|found|available)?`,
    'totalsize',
  ),
  nextCursor: rule(TEXT, `next${TOKEN}`, '(end)?cursor|after'),
  previousCursor: rule(TEXT, `prev(ious)?${TOKEN}`, 'startcursor|before'),
  next: rule(WAY, `(has)?(next|more)(pages)?${TO_PAGE}`, `next${TOKEN}`, '(end)?cursor|after'),
  previous: rule(WAY, `(has)?prev(ious)?${TO_PAGE}`, `prev(ious)?${TOKEN}`, 'startcursor|before'),
  first: rule(WAY, `(is)?first${END_PAGE}`),
  last: rule(WAY, `(is)?last${END_PAGE}`),
  self: rule(LINK, 'self(url|uri|link|href)?'),
} satisfies Record<string, RoleRule>;

export type PageRole = keyof typeof RULES;

const PAGE_ROLES = Object.keys(RULES) as PageRole[];

export const PROPERTY_ROLES = ['rows', ...PAGE_ROLES] as const;

/** `links` is all the neighbouring pages, as in the header `Link`. */
export const HEADER_ROLES = ['links', ...PAGE_ROLES] as const;

/** A property of an envelope, or a header. */
export interface EnvelopePart {
  readonly name: string;
  /** The names from the body down to a property. Empty for a header. */
  readonly path: readonly string[];
  readonly schema: Schema;
  /** Where its `x-bind` would be. */
  readonly holder: Parameter | Schema;
  readonly required: boolean;
  readonly role: PageRole | 'rows' | 'links' | undefined;
  readonly isStated: boolean;
  /** Set where the stated role needs another type, which this describes. */
  readonly needs?: string;
  /** Set for a group, such as `meta`. */
  readonly members?: readonly EnvelopePart[];
}

/** `nouns` are further words for the rows, so that `booksCount` is read like `itemsCount`. */
export function guessedRole(
  name: string,
  schema: Schema,
  nouns: readonly string[] = [],
): PageRole | undefined {
  const words = wordsOf(name);
  const spellings = [words.join('')];
  for (let start = 0; start < words.length; start++) {
    for (let end = start + 1; end <= words.length; end++) {
      const run = words.slice(start, end).join('');
      if (!nouns.some((noun) => isNameOf(run, noun) || isNameOf(noun, run))) continue;
      spellings.push([...words.slice(0, start), 'items', ...words.slice(end)].join(''));
    }
  }
  return spellings
    .flatMap((one) => PAGE_ROLES.filter((role) => RULES[role].name.test(one)))
    .find((role) => RULES[role].fits(schema));
}

type Reading = Pick<EnvelopePart, 'role' | 'isStated' | 'needs'>;

function readingOf(
  holder: Parameter | Schema,
  schema: Schema,
  guess: () => EnvelopePart['role'],
): Reading {
  const stated = statedRole(holder, 'in' in holder ? HEADER_ROLES : PAGE_ROLES);
  if (stated === undefined) return { role: guess(), isStated: false };
  const kind = stated && (stated === 'links' ? TEXT : RULES[stated]);
  if (kind && !kind.fits(schema)) return { role: undefined, isStated: true, needs: kind.needs };
  return { role: stated || undefined, isStated: true };
}

/** Some generators call every integer a number. Beside an `integer`, or in cents, it is a real one. */
function isFractional(schema: Schema, group: Schema): boolean {
  if (!isOnly(schema, 'number')) return false;
  const siblings = [...declaredProperties(group).values()];
  return (
    !Number.isInteger(keyword(schema, 'multipleOf') ?? 1) ||
    siblings.some((each) => isOnly(each, 'integer'))
  );
}

/** Beside a total, a plain `count` is of this page. */
function withLength(parts: readonly EnvelopePart[]): EnvelopePart[] {
  const hasTotal = parts.some(
    ({ name, role, isStated }) => role === 'count' && (isStated || /total/i.test(name)),
  );
  return parts.map((part) =>
    hasTotal && part.role === 'count' && !part.isStated && /^(x-)?count$/i.test(part.name)
      ? { ...part, role: 'length' }
      : part,
  );
}

function nounsOf({ operation }: Endpoint, model: Model, wrapper = ''): string[] {
  const collection = /([^/{}]+)\/?$/.exec(operation.path)?.[1] ?? '';
  return [model.name, wordsOf(model.name).at(-1) ?? '', collection, wrapper].filter(Boolean);
}

/** Whether a group is named for the list, so that its members' names may be guessed from. */
function isListGroup(name: string, nouns: readonly string[]): boolean {
  const words = wordsOf(name);
  const isNoun = (word: string): boolean => nouns.some((noun) => isNameOf(word, noun));
  // `book_meta` is about the list, and `last_book` or `last_item` about one row.
  if (/^(current|next|prev|previous|first|last) (?!page$|links?$|cursor$)/.test(words.join(' '))) {
    return false;
  }
  return (
    words.some((word) => GROUP_WORD.test(word)) &&
    words.every((word) => GROUP_WORD.test(word) || isNoun(word))
  );
}

/** The properties around the rows, which are at `rowsPath`. */
export function envelopeMembersOf(
  endpoint: Endpoint,
  model: Model,
  envelope: Schema,
  rowsPath: readonly string[],
): EnvelopePart[] {
  const nouns = nounsOf(endpoint, model, rowsPath.at(-1));
  const leadsToRows = (path: readonly string[]): boolean =>
    path.every((name, index) => name === rowsPath[index]);
  const isAboutList = (group: readonly string[]): boolean =>
    leadsToRows(group) || (isListGroup(group.at(-1)!, nouns) && isAboutList(group.slice(0, -1)));
  const guess = (path: readonly string[], schema: Schema, group: Schema): PageRole | undefined => {
    if (!isAboutList(path.slice(0, -1)) || isFractional(schema, group)) return;
    const [name, outer] = [path.at(-1)!, path.at(-2) ?? ''];
    // `total_size` is a sum where the rows have a `size`.
    if (foldName(name) === 'totalsize' && model.fields.has('size')) return;
    // In `next: { href, page }`, both are of the next page.
    const isWay = /^(next|prev(ious)?|first|last|self)$/.test(outer);
    const role =
      (isWay ? guessedRole(`${outer} ${name}`, schema) : undefined) ??
      guessedRole(name, schema, nouns);
    // In a body, a number is text only where the document says so.
    return role && RULES[role].fits === takesNumber && !isNumeric(schema) ? undefined : role;
  };
  const membersOf = (
    object: Schema,
    outer: readonly string[],
    within: readonly Schema[],
    guesses: boolean,
  ): EnvelopePart[] =>
    withLength(
      [...declaredProperties(object)].map(([name, schema]): EnvelopePart => {
        const path = [...outer, name];
        const required = outline(object).required.has(name);
        const part = { name, path, schema, holder: schema, required };
        if (path.length === rowsPath.length && leadsToRows(path)) {
          return { ...part, role: 'rows', isStated: extensionOf(schema, 'x-bind') === 'rows' };
        }
        const reading = readingOf(schema, schema, () =>
          guesses ? guess(path, schema, object) : undefined,
        );
        const isGroup =
          leadsToRows(path) ||
          (outline(schema).properties.size > 0 && !modelNameOf(schema) && !within.includes(schema));
        // A group's `x-bind: false` speaks for its members.
        const isStated = reading.isStated || !guesses;
        if (!isGroup) return { ...part, ...reading, isStated };
        const members = membersOf(schema, path, [...within, schema], !isStated);
        return { ...part, ...reading, role: undefined, members };
      }),
    );
  return membersOf(envelope, [], [], true);
}

/** The declared headers of the usual answer. */
export const headerPartsOf = perPair((endpoint: Endpoint, model: Model): EnvelopePart[] => {
  const declared = declaredResponses(endpoint.operation);
  const nouns = nounsOf(endpoint, model);
  const parts = [...declared.specFor(declared.status).headers].map(([key, header]) => {
    const { name, schema, required } = header;
    const holder = extensionOf(header, 'x-bind') === undefined ? schema : header;
    const reading = readingOf(holder, schema, () =>
      key === 'link' ? 'links' : guessedRole(name.replace(/^x-/i, ''), schema, nouns),
    );
    return { name, path: [], schema, holder, required, ...reading };
  });
  return withLength(parts);
});

/** The parts, each group followed by its members. */
export const flattened = (parts: readonly EnvelopePart[]): EnvelopePart[] =>
  parts.flatMap((part) => [part, ...flattened(part.members ?? [])]);

/** All the properties around the rows of the usual answer, and its headers. */
export const envelopePartsOf = perPair((endpoint: Endpoint, model: Model): EnvelopePart[] => {
  const schema = responseSchemaOf(endpoint.operation);
  const layout = schema && answerLayoutOf(schema, model);
  const rowsPath = layout?.many ? rowsPathOf(layout) : [];
  const members = rowsPath.length > 0 ? envelopeMembersOf(endpoint, model, schema!, rowsPath) : [];
  return [...flattened(members), ...headerPartsOf(endpoint, model)];
});
