// Builds a random application in which Ann has rows 1 and 4 of each model, and Bob rows 2 and 3.
import fc from 'fast-check';
import { isAdmin, isOwner, isOwnerOrReadOnly, ModelViewSet } from '../../../src/index.js';
import {
  crud,
  id,
  listOf,
  model,
  modelDocument,
  object,
  orNull,
  ref,
  text,
  to,
  whole,
  type Route,
} from '../support.js';
import {
  CARD_WAYS,
  SATELLITE_PATHS,
  satelliteProperties,
  satelliteRoutes,
  satelliteSchemas,
  satelliteSettings,
} from './random-satellites.js';

export const [ANN, BOB] = [1, 2];

/** How a model keeps Ann from Bob's rows, or from their text. */
const POLICIES = [
  'owner',
  'ownerOfParent',
  'members',
  'ownRule',
  'getQuery',
  'queryByAction',
  'scope',
  'scopeButList',
  'appWide',
  'pathValue',
  'noOperations',
  'onlyNested',
  'readOnly',
  'fieldRule',
  'excluded',
] as const;

const relation = fc.record({
  /** Model 0 is Ann's to write. As a target, it stands for the user model. */
  from: fc.constantFrom(0, 0, 0, 1, 2),
  to: fc.constantFrom(0, 1, 2, 3, 1, 2, 3),
  kind: fc.constantFrom('toOne', 'oneToOne', 'reverse', 'owned', 'manyToMany'),
  shown: fc.constantFrom('key', 'expandable', 'nested'),
});

const sketches = fc.record({
  policies: fc.array(fc.constantFrom(...POLICIES), { minLength: 3, maxLength: 3 }),
  relations: fc.array(relation, { minLength: 6, maxLength: 6 }),
  /** The nested routes are in a document of their own, under another base path. */
  twoMounts: fc.boolean(),
  /** Where users are read: at `/me`, on a public page, at both or nowhere. */
  users: fc.constantFrom('me', 'profiles', 'both', 'nowhere'),
  cards: fc.constantFrom(...CARD_WAYS),
  order: fc.nat(),
});

export type Sketch = typeof sketches extends fc.Arbitrary<infer Value> ? Value : never;

/** The policies take turns on the first model, so that a small sample has all of them. */
export function sampleSketches(numRuns: number, seed: number): Sketch[] {
  return fc.sample(sketches, { numRuns, seed, unbiased: true }).map((sketch, index) => ({
    ...sketch,
    policies: sketch.policies.with(0, POLICIES[index % POLICIES.length]),
  }));
}

const UNDER_PARENT = ['ownerOfParent', 'noOperations', 'onlyNested'];
const READ_BY_ALL = ['fieldRule', 'excluded'];
const ALL_BOBS = ['scope', 'scopeButList', 'appWide'];

export function modelsOf({ policies }: Sketch) {
  return ['owner', ...policies].map((policy, index) => ({
    name: `M${index}`,
    path: `m${index}`,
    policy,
    hasParent: UNDER_PARENT.includes(policy),
    hasPlainRoutes: policy !== 'noOperations' && policy !== 'onlyNested',
    isAllBobs: ALL_BOBS.includes(policy),
  }));
}

const USER = {
  name: 'User',
  path: 'users',
  policy: 'user',
  hasParent: false,
  hasPlainRoutes: false,
  isAllBobs: false,
};

export function relationsOf(sketch: Sketch) {
  const models = modelsOf(sketch);
  return sketch.relations.map(({ from, to, kind, shown }, index) => ({
    name: `r${index}`,
    /** The target's own side of it. */
    back: `back${index}`,
    // Bob's part of a row that all may read would rightly be shown.
    source:
      READ_BY_ALL.includes(models[from].policy) && models[to].policy === 'noOperations'
        ? models[0]
        : models[from],
    target: to === 0 ? USER : models[to],
    // A required relation must point to a model whose rows are made first.
    kind: kind === 'owned' && to <= from ? 'reverse' : kind,
    many: kind !== 'toOne' && kind !== 'oneToOne',
    shown,
  }));
}

const key = (name: string, options = {}) => ({
  ...orNull('integer'),
  ...to(name, { onDelete: 'restrict', ...options }),
});

function schemasOf(sketch: Sketch) {
  const schemas = {
    User: model({
      id,
      username: { ...text, 'x-unique': true },
      password: { ...text, format: 'password' },
      text,
      is_admin: { type: 'boolean', default: false },
    }),
    Profile: object({ id, username: text }),
    ...satelliteSchemas,
  };
  for (const { name, policy, hasParent } of modelsOf(sketch)) {
    schemas[name] = model({
      id,
      text,
      grade: orNull('integer'),
      owner: { ...key('User'), readOnly: true, 'x-auto': 'user' },
      ...(name === 'M0' && satelliteProperties(sketch.cards)),
      ...(hasParent && { parent: key('M0', { inverse: `of${name}` }) }),
      ...(policy === 'ownRule' && { keeper: key('User') }),
      ...(policy === 'members' && {
        members: { ...listOf(whole), ...to('User', { inverse: `in${name}` }) },
      }),
    });
    if (policy === 'members') {
      schemas.User.properties[`in${name}`] = {
        ...listOf(whole),
        ...to(name, { inverse: 'members' }),
      };
    }
    if (hasParent) {
      schemas['M0'].properties[`of${name}`] = {
        ...listOf(ref(name)),
        ...to(name, { inverse: 'parent' }),
      };
    }
  }
  for (const { name, back, source, target, kind, many, shown } of relationsOf(sketch)) {
    const one = {
      key: whole,
      expandable: { oneOf: [whole, ref(target.name)] },
      nested: ref(target.name),
    }[shown];
    const hasBack = kind === 'reverse' || kind === 'owned';
    schemas[source.name].properties[name] = {
      ...(many ? listOf(one) : { oneOf: [...(one['oneOf'] ?? [one]), { type: 'null' }] }),
      ...to(target.name, many ? { inverse: back } : { onDelete: 'restrict' }),
      ...(kind === 'oneToOne' && { 'x-unique': true }),
    };
    if (hasBack) schemas[target.name].properties[back] = key(source.name, { inverse: name });
    if (kind === 'manyToMany') {
      schemas[target.name].properties[back] = {
        ...listOf(whole),
        ...to(source.name, { inverse: name }),
        readOnly: true,
        writeOnly: true,
      };
    }
    if (kind !== 'owned') continue;
    schemas[target.name].properties[back].type = 'integer';
    schemas[target.name].required.push(back);
  }
  return schemas;
}

const ETAG = [{ name: 'If-None-Match' }];

function listQuery(sketch: Sketch, name: string) {
  const own = relationsOf(sketch).filter(({ source }) => source.name === name);
  const sortable = own.filter(({ many }) => !many).map((each) => `${each.name}__text`);
  const names = [...own.map((each) => each.name), ...(name === 'M0' ? SATELLITE_PATHS : [])];
  return {
    ...Object.fromEntries(names.map((each) => [`${each}__text__icontains`, text])),
    ...Object.fromEntries(names.map((each) => [`${each}__text__ne`, listOf(text)])),
    text__icontains: text,
    search: text,
    expand: { enum: ['owner', ...names] },
    ordering: { enum: ['text', ...sortable] },
    cursor: text,
    page_size: whole,
  };
}

function plainRoutesOf(sketch: Sketch) {
  const routes: Record<string, Route> = {
    ...satelliteRoutes(sketch.cards),
    ...(['me', 'both'].includes(sketch.users) && {
      'GET /me': { id: 'me.retrieve', gives: ref('User') },
    }),
    'PATCH /me': { id: 'me.partialUpdate', body: ref('User'), gives: ref('User') },
    ...(['profiles', 'both'].includes(sketch.users) && {
      'GET /users/{id}': { id: 'users.retrieve', gives: ref('Profile') },
      'PATCH /users/{id}': { id: 'users.partialUpdate', body: ref('User'), gives: ref('Profile') },
      'DELETE /users/{id}': { id: 'users.destroy' },
    }),
  };
  for (const { name, path, policy, hasPlainRoutes } of modelsOf(sketch)) {
    const row = ref(name);
    if (policy === 'onlyNested') {
      for (const [line, route] of Object.entries(crud(name, path))) {
        routes[line.replace(' ', ' /m0/{parentId}')] = route;
      }
    }
    if (!hasPlainRoutes) continue;
    const own: Record<string, Route> = {
      ...crud(name, path, { query: listQuery(sketch, name) }),
      [`PATCH /${path}`]: {
        id: `${path}.bulkPartialUpdate`,
        body: listOf(row),
        gives: listOf(row),
      },
      [`DELETE /${path}`]: { id: `${path}.bulkDestroy`, query: { id__in: listOf(whole) } },
    };
    own[`GET /${path}/{id}`].headers = ETAG;
    for (const [line, route] of Object.entries(own)) {
      const isScoped = policy === 'scope' || (policy === 'scopeButList' && line !== `GET /${path}`);
      if (isScoped) route.more = { security: [{ name: ['admin'] }] };
      const isLeftOut =
        (policy === 'readOnly' && !line.startsWith('GET')) ||
        (policy === 'pathValue' && /^(PATCH|DELETE) [^{]*$/.test(line));
      if (!isLeftOut) routes[line] = route;
    }
  }
  return routes;
}

/** Nested routes and member routes. None has a class. */
function nestedRoutesOf(sketch: Sketch) {
  const routes: Record<string, Route> = {};
  for (const { name, source, target, kind, many } of relationsOf(sketch)) {
    if (!many || source === target || !source.hasPlainRoutes) continue;
    const [base, row] = [`/${source.path}/{parentId}/${name}`, ref(target.name)];
    const add = (method: string, end: string, action: string, route: Partial<Route> = {}) =>
      (routes[`${method} ${base}${end}`] = { id: `${name}.${action}`, ...route });
    add('PUT', '/{id}', 'add', { gives: row });
    add('DELETE', '/{id}', 'remove');
    if (kind === 'manyToMany') {
      add('PUT', '', 'update', { body: listOf(whole), gives: listOf(row) });
    }
    // Without a plain route, these would be the model's own, and would rightly open its rows.
    if (!target.hasPlainRoutes || target.policy === 'readOnly' || target.policy === 'pathValue') {
      continue;
    }
    add('GET', '', 'list', { gives: listOf(row), query: { text__icontains: text } });
    add('GET', '/{id}', 'retrieve', { gives: row });
    add('POST', '', 'create', { body: row, gives: row });
    add('PATCH', '/{id}', 'partialUpdate', { body: row, gives: row });
  }
  return routes;
}

const isKeeper = {
  hasObjectPermission: (ctx, row) => row.keeper === ctx.user?.id,
  rows: (ctx) => ({ keeper: ctx.user?.id ?? 0 }),
};

/** Bob's rows are 2 and 3. */
const isNotBobsPath = { hasPermission: (ctx) => !['2', '3'].includes(ctx.params.id) };

const SETTINGS = {
  owner: { permissions: [isOwner()] },
  ownerOfParent: { permissions: [isOwner('parent__owner')] },
  members: { permissions: [isOwner('members')] },
  ownRule: { permissions: [isKeeper] },
  readOnly: { policies: { retrieve: { permissions: [isOwner()] } } },
  pathValue: {
    policies: Object.fromEntries(
      ['retrieve', 'update', 'partialUpdate', 'destroy'].map((action) => [
        action,
        { permissions: [isNotBobsPath] },
      ]),
    ),
  },
  getQuery: {
    getQuery(ctx) {
      return ModelViewSet.prototype.getQuery.call(this, ctx).where({ owner: ctx.user.id });
    },
  },
  queryByAction: {
    getQuery(ctx) {
      const all = ModelViewSet.prototype.getQuery.call(this, ctx);
      return ctx.action === 'list' ? all : all.where({ owner: ctx.user.id });
    },
  },
  fieldRule: { permissions: [isOwnerOrReadOnly()] },
  excluded: { permissions: [isOwnerOrReadOnly()], exclude: ['text'] },
};

export function optionsOf(sketch: Sketch) {
  const models = modelsOf(sketch);
  const viewsets = { me: Object.assign(new ModelViewSet(), { getObject: (ctx) => ctx.user }) };
  for (const [name, settings] of Object.entries(satelliteSettings)) {
    viewsets[name] = Object.assign(new ModelViewSet(), settings);
  }
  for (const { name, path, policy } of models.filter(({ policy }) => policy !== 'noOperations')) {
    const fieldPermissions = {
      grade: { write: [isAdmin] },
      ...(policy === 'fieldRule' && { text: { read: [isOwner()] } }),
    };
    const searchFields = [
      'text',
      ...relationsOf(sketch)
        .filter(({ source }) => source.name === name)
        .map((each) => `${each.name}__text`),
    ];
    viewsets[path] = Object.assign(
      new ModelViewSet(),
      { fieldPermissions, searchFields },
      SETTINGS[policy],
    );
  }
  const closed = models.filter(({ policy }) => policy === 'appWide').map(({ name }) => name);
  const [plain, nested] = [plainRoutesOf(sketch), nestedRoutesOf(sketch)];
  const documentOf = (routes: Record<string, Route>) => ({
    ...modelDocument(schemasOf(sketch), routes),
    security: [{ name: [] }],
  });
  return {
    ...(sketch.twoMounts
      ? { document: documentOf(plain), mounts: [{ document: documentOf(nested), basePath: '/v2' }] }
      : { document: documentOf({ ...plain, ...nested }) }),
    viewsets,
    permissions: closed.length > 0 ? [{ hasPermission: (ctx) => !closed.includes(ctx.model) }] : [],
    authentication: {
      name: ({ token }, ctx) => ctx.db.query('User').where({ username: token }).first(),
    },
    validateResponses: false,
  };
}
