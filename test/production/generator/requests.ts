import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { AWKWARD, BAD_ESCAPES, escaped, textOf } from '../awkward.js';
import { formOf, times } from '../support.js';
import type { Contract, Node, Route } from './contract.js';

const FORMATS: Record<string, (n: number) => string> = {
  date: (n) => new Date(n * 86_400_000).toISOString().slice(0, 10),
  'date-time': (n) => new Date(n * 987_654_321).toISOString(),
  time: (n) => `${10 + (n % 14)}:30:00Z`,
  duration: (n) => `P${n}D`,
  decimal: (n) => `${n}.50`,
  email: (n) => `user${n}@example.com`,
  uri: (n) => `https://example.com/${n}`,
  uuid: (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`,
  password: (n) => `password ${n}`,
};

const WORDS = [
  'plain',
  'two words',
  'Zoë',
  '日本語',
  '🙂',
  '<b>',
  '"q"',
  'a,b',
  'a\nb',
  '50%',
  '=1',
];
const ACCEPTS = [
  'application/xml',
  'text/csv',
  'application/json;q=0',
  ';;',
  'application/json; indent=2',
];

/** `books`, `book_id` and `book__in` all speak of a book. */
const subjectOf = (name: string): string =>
  name.replace(/__.*|_?id$/i, '').replace(/(ve)?s$|f$/, '');

/** Makes requests from a document: valid ones, and ones with one thing wrong. The seed decides all. */
export class RequestMaker {
  /** Values from earlier answers, by property and by `subject.property`, with the newest last. */
  private readonly seen = new Map<string, unknown[]>();
  private draws = 0;

  constructor(
    private readonly contract: Contract,
    private readonly seed: number,
  ) {}

  below(limit: number): number {
    return createHash('md5').update(`${this.seed} ${this.draws++}`).digest().readUInt32BE() % limit;
  }

  private readonly chance = (percent: number): boolean => this.below(100) < percent;
  private readonly pick = <Item>(items: readonly Item[]): Item => items[this.below(items.length)];

  remember({ path }: Route, value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    const subject = subjectOf(path.split('/').findLast((step) => !step.startsWith('{'))!);
    for (const [name, member] of Object.entries(value)) {
      if (typeof member === 'object') {
        this.remember({ path } as Route, member);
      } else {
        for (const key of [name, `${subject}.${name}`]) {
          this.seen.set(key, [...(this.seen.get(key) ?? []), member].slice(-4));
        }
      }
    }
  }

  /** Something seen under this name, or the key of a row that the name speaks of. */
  private recall(
    name: string,
    type: string,
    sameName: boolean,
    subject = subjectOf(name),
  ): unknown {
    const keys = [
      `${subject}.${name}`,
      `${subject}.id`,
      `${subject}.slug`,
      ...(sameName ? [name] : []),
    ];
    const fits = (value: unknown) => typeof value === (type === 'integer' ? 'number' : type);
    const values = keys
      .map((key) => this.seen.get(key)?.filter(fits))
      .find((found) => found?.length);
    return values && this.pick(values);
  }

  private flatten(given: Node): Node {
    const { allOf = [], oneOf, anyOf, ...own } = this.contract.resolve(given);
    const parts = [...allOf, ...(oneOf ?? anyOf ?? []).slice(0, 1)].map((part) =>
      this.flatten(part),
    );
    return [...parts, own].reduce((all, part) => ({
      ...all,
      ...part,
      properties: { ...all.properties, ...part.properties },
      required: [...(all.required ?? []), ...(part.required ?? [])],
    }));
  }

  private valueOf(given: Node, name: string): unknown {
    const schema = this.flatten(given);
    if (schema.enum) return this.pick(schema.enum);
    const types = [schema.type ?? 'object'].flat();
    const type = this.chance(80) ? types[0] : this.pick(types);
    const known = this.recall(name, type, this.chance(15));
    if (known !== undefined) return known;
    const { minimum = 0, maximum = minimum + 3, minLength = 0, maxLength = 40 } = schema;
    if (type === 'null') return null;
    if (type === 'boolean') return this.chance(50);
    if (type === 'integer' || type === 'number') return minimum + this.below(maximum - minimum + 1);
    if (type === 'array') {
      return times((schema.minItems ?? 0) + this.below(3), () => this.valueOf(schema.items, name));
    }
    if (type === 'object') {
      const chosen = Object.entries(schema.properties ?? {}).filter(
        ([key, property]) =>
          !this.flatten(property).readOnly && (schema.required?.includes(key) || this.chance(30)),
      );
      return Object.fromEntries(
        chosen.map(([key, property]) => [key, this.valueOf(property, key)]),
      );
    }
    const n = this.below(100_000);
    if (FORMATS[schema.format]) return FORMATS[schema.format](n);
    if (!schema.pattern) return `${this.pick(WORDS)}${n}`.padEnd(minLength, 'x').slice(-maxLength);
    return fc.sample(fc.stringMatching(new RegExp(schema.pattern)), { seed: n, numRuns: 1 })[0];
  }

  /** The value with one part removed, added or replaced. */
  private spoil(value: unknown): unknown {
    if (typeof value !== 'object' || value === null || this.chance(10)) return this.pick(AWKWARD);
    if (Array.isArray(value)) return [...value.slice(1), this.spoil(value[0])];
    const name = this.pick([...Object.keys(value), '__proto__']);
    return { ...value, [name]: this.chance(20) ? undefined : this.spoil(value[name]) };
  }

  private bodyOf(type: string, value: unknown): string | FormData {
    if (type.includes('json')) return JSON.stringify(value);
    const fields = Object.entries(value ?? {}).filter(([, each]) => each !== undefined);
    if (type.startsWith('multipart/')) {
      return formOf(Object.fromEntries(fields.map(([name, each]) => [name, textOf(each)])));
    }
    return fields.map(([name, each]) => `${escaped(name)}=${escaped(each)}`).join('&');
  }

  /** `credentials` are the headers of a signed-in user; `known` is a body that is sure to be taken. */
  make(route: Route, credentials: Record<string, string>, valid: boolean, known?: object) {
    const content = this.contract.resolve(route.operation.requestBody)?.content;
    const places = [
      ...route.parameters,
      'credentials',
      'accept',
      ...(content ? ['body', 'body', 'body', 'syntax', 'type'] : []),
    ];
    const wrong = valid ? undefined : this.pick(places);
    const headers = { ...credentials };
    if (wrong === 'credentials') {
      headers.authorization = this.pick(['', 'Bearer x', 'Basic !', 'Token x']);
    }
    if (wrong === 'accept') headers.accept = this.pick(ACCEPTS);

    let { path } = route;
    const pairs: string[] = [];
    for (const parameter of route.parameters) {
      const { name, schema, required } = parameter;
      if (parameter !== wrong && !required && !this.chance(20)) continue;
      const subject = subjectOf(route.path.split(`/{${name}}`)[0].split('/').at(-1)!);
      const known =
        parameter.in === 'path'
          ? this.recall(name, this.flatten(schema).type, true, subject)
          : undefined;
      const text =
        parameter === wrong
          ? this.pick([...AWKWARD.map(escaped).filter(Boolean), ...BAD_ESCAPES])
          : [known ?? this.valueOf(schema, name)].flat().map(escaped).join(',');
      if (parameter.in === 'path') path = path.replace(`{${name}}`, text);
      if (parameter.in === 'query') pairs.push(`${name}=${text}`);
      if (parameter.in === 'header') headers[name] = text;
    }

    let body: string | FormData | undefined;
    if (content) {
      const type = this.chance(60) ? Object.keys(content)[0] : this.pick(Object.keys(content));
      const value = known ?? this.valueOf(content[type].schema, '');
      body = this.bodyOf(type, wrong === 'body' ? this.spoil(value) : value);
      if (wrong === 'syntax') body = String(body).slice(0, -1 - this.below(5));
      if (typeof body === 'string') {
        headers['content-type'] =
          wrong === 'type' ? this.pick(['text/plain', 'json', `${type}; charset=x`]) : type;
      }
    }
    return { url: `${path}?${pairs.join('&')}`, method: route.method, headers, body };
  }
}
