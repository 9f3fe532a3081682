/** Filled in by the file that `specset types` writes. Without it, every name is allowed. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Register {}

type Fields = Record<string, unknown>;

interface AnyOperation {
  params: Fields;
  query: Fields;
  headers: Fields;
  cookies: Fields;
  body: unknown;
  result: unknown;
}

type Operations = Register extends { operations: infer Known }
  ? Known
  : Record<string, AnyOperation>;
type Models = Register extends { models: infer Known } ? Known : Record<string, Fields>;

export type OperationId = Extract<keyof Operations, string>;
export type ModelName = Extract<keyof Models, string>;

/** The type of one part of an operation, or a loose one where the operation is not named. */
export type PartOf<Id, Part extends keyof AnyOperation> = Id extends keyof Operations
  ? Operations[Id] extends Record<Part, infer Type>
    ? Type
    : never
  : AnyOperation[Part];

/** A stored row of a model. A to-one relation holds the related row's key. */
export type Row<Name = unknown> = Name extends keyof Models ? Models[Name] : Fields;

/** Who is calling: a row of the user model, or what an authenticator of your own returned. */
export type User = Register extends { user: infer Known } ? Known : Fields;
