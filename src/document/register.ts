// Looks up the types of operations and rows among those that `specset types` generates.

/**
 * Filled in by the file that `specset types` writes. Without it, every name is allowed.
 * You may add `user`, the type of `ctx.user`, and `formats`, the values of your formats by name.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Register {}

type Fields = Record<string, unknown>;

interface LooseOperation {
  params: Fields;
  query: Fields;
  headers: Fields;
  cookies: Fields;
  body: unknown;
  /** What an action may return; then the bodies of the declared errors. */
  result: unknown;
  failure: unknown;
  /** What a client sends, and the body that it gets with a success. */
  request: { params?: object; query?: object; headers?: object; cookies?: object; body?: unknown };
  response: unknown;
}

type Operations = Register extends { operations: infer Known } ? Known : unknown;
type Models = Register extends { models: infer Known } ? Known : unknown;

export type OperationId = unknown extends Operations ? string : Extract<keyof Operations, string>;
export type ModelName = unknown extends Models ? string : Extract<keyof Models, string>;

/** Takes the place of a name where none is given, as in a plain `Context` or `Row`. */
interface Unnamed {
  readonly unnamed: true;
}

export type AnyOperation = unknown extends Operations ? unknown : OperationId | Unnamed;
export type AnyModel = unknown extends Models ? unknown : ModelName | Unnamed;

/** Whether `Name` is one that the generated types know. */
export type IsModel<Name> = [Name] extends [keyof Models] ? true : false;

// Not `Entry[Part]`: TypeScript would intersect that part of every operation, and give up.
type Member<Entry, Part extends string> = Entry extends Record<Part, infer Type> ? Type : never;

/**
 * The type of a part where no generated type is known. The body or response of a named operation is
 * taken to be an object, as most are. A plain `Context` stands for every operation, so its body
 * stays `unknown`.
 */
type LoosePart<Id, Part extends keyof LooseOperation> = [Id, Part] extends [
  string,
  'body' | 'response',
]
  ? Fields
  : LooseOperation[Part];

/** The type of one part of an operation, or a loose one where the operation is not known. */
export type PartOf<Id, Part extends keyof LooseOperation> = [Id] extends [keyof Operations]
  ? Member<Operations[Id], Part>
  : LoosePart<Id, Part>;

export type ModelPart<Name, Part extends 'row' | 'values'> = [Name] extends [keyof Models]
  ? Member<Models[Name], Part>
  : Fields;

/** A stored row of a model. A to-one relation holds the related row's key. */
export type Row<Name extends AnyModel = AnyModel> = ModelPart<Name, 'row'>;

/** Who is calling: a row of the user model, or what an authenticator of your own returned. */
export type User = Register extends { user: infer Own }
  ? Own
  : Register extends { userRow: infer Stored }
    ? Stored
    : Fields;
