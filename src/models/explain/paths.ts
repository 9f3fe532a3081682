import type { Endpoint } from '../../core/endpoint.js';
import { lastFixedSegment } from '../../document/path-template.js';
import { keyword } from '../../schema/outline.js';
import { extensionOf, type Effect } from '../../schema/stated.js';
import type { ColumnField } from '../../store/model.js';
import { foldName, wordsOf } from '../../util/case.js';
import { didYouMean } from '../../util/suggest.js';
import { isAnyFormOf } from '../mapping/name-matching.js';
import { pathParameterOf } from '../mapping/path-levels.js';
import { pathLookupsOf, type Lookup } from '../mapping/path-lookups.js';

// What each parameter of a path looks up.

export function pathEffects(endpoint: Endpoint): Map<string, Effect> {
  const { parents, lookups, single } = pathLookupsOf(endpoint);
  const effectOf = ({ name, field, isStated }: Lookup, does: string): [string, Effect] => [
    name,
    { does, inferred: !isStated && name !== field.name },
  ];
  const ofParents = parents.flatMap(({ model, lookups: own, up, down }) =>
    own.map((lookup): [string, Effect] => {
      const { model: owner, name } = (up ?? down)!;
      const does = `finds the parent ${model.name} by its ${lookup.field.name}, through ${owner.name}.${name}`;
      return [lookup.name, { does, inferred: !lookup.isStated }];
    }),
  );
  const verb = single ? `finds the ${endpoint.model?.name} by its` : "fixes each row's";
  return new Map([
    ...ofParents,
    ...lookups.map((each) => effectOf(each, `${verb} ${each.field.name}`)),
  ]);
}

const FORMATS_OF_TEXT = /^(uuid|date|date-time|email|uri)$/;

/** Whether a name starts with something other than its row, as in `/books/by-vendor/{vendor_id}`. */
function isOfAnother(name: string, field: ColumnField, { operation, model }: Endpoint): boolean {
  const [first = '', ...rest] = wordsOf(name);
  if (rest.length === 0 || foldName(field.model.name + field.name).includes(first)) return false;
  const [before = '', after = ''] = operation.path.split(`{${name}}`);
  if (/^by\b/.test(lastFixedSegment(before) ?? '')) return true;
  // In `/regions/{region_code}/shops`, the parameter is not about a shop.
  return (
    field.model === model &&
    field !== model.key &&
    wordsOf(after).some((word) => isAnyFormOf(word, model.name))
  );
}

/** Where a path can be read in several ways, or its types say that no row can be found. */
export function doubtsAbout(endpoint: Endpoint): Map<string, string> {
  const { parents, lookups, guessed } = pathLookupsOf(endpoint);
  const found = new Map<string, string>();
  if (guessed !== undefined) {
    const { name, fields } = endpoint.model!;
    found.set(
      guessed,
      `names no field of ${name}, so it is read as the key.${didYouMean(guessed, fields.keys())}`,
    );
  }
  for (const {
    rivals = [],
    up,
    down,
    lookups: [first],
  } of parents) {
    if (rivals.length === 0) continue;
    const { model, name } = (up ?? down)!;
    const others = rivals.map((rival) => `"${rival.name}"`).join(' or ');
    found.set(
      first!.name,
      `is read through ${model.name}.${name}, but could as well mean ${others}.`,
    );
  }
  for (const { name, field, isStated } of [
    ...parents.flatMap((each) => each.lookups),
    ...lookups,
  ]) {
    const parameter = pathParameterOf(endpoint, name);
    const format = keyword(parameter.schema, 'format') ?? '';
    if (field.type === 'integer' && !field.hashid && FORMATS_OF_TEXT.test(format)) {
      found.set(
        name,
        `is a ${format}, and is read as the integer ${field.model.name}.${field.name}.`,
      );
    } else if (!isStated && isOfAnother(name, field, endpoint)) {
      found.set(
        name,
        `is read as ${field.model.name}.${field.name}, which is only the end of its name.`,
      );
    } else if (!isStated && extensionOf(parameter, 'x-source') !== undefined) {
      found.set(name, `has an x-source that leads to no column, so it is read as "${field.name}".`);
    }
  }
  return found;
}
