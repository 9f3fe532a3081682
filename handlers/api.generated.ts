// Written by "specset types" from the OpenAPI document. Change that, and run the command again.
/* eslint-disable */
import type * as specset from "specset";

declare module "specset" {
  interface Register {
    operations: Operations;
    models: Models;
    userRow: UserRow;
  }
}

type Instance<Export> = Export extends new () => infer Made ? Made : Export;
type ViewSetIn<Module> = Module extends { default: infer Export }
  ? Instance<Export>
  : Module | Instance<Module[keyof Module]>;
/** Nothing, for a method that is absent or whose result is not known, as an inherited one's is. */
type Method<ViewSet, Name extends string> =
  ViewSet extends Record<Name, (...input: infer Input) => infer Output>
    ? (...input: Input) => unknown extends Awaited<Output> ? never : Awaited<Output>
    : never;
type Answers<
  Id extends keyof Operations,
  Action extends (ctx: specset.Context<Id>) => specset.Result<Id>,
> = Action;

/**
 * An error below means that a handler disagrees with the document. To see it in the handler, give
 * the method the return type Result<Id>, or Promise<Result<Id>>. That also keeps a literal such as
 * 'done' from being widened to string.
 */
export type Checked = [
  Answers<"snippets.list", Method<ViewSetIn<typeof import("./snippets.js")>, "list">>,
  Answers<"snippets.create", Method<ViewSetIn<typeof import("./snippets.js")>, "create">>,
  Answers<"snippets.bulkDestroy", Method<ViewSetIn<typeof import("./snippets.js")>, "bulkDestroy">>,
  Answers<"snippets.favorites", Method<ViewSetIn<typeof import("./snippets.js")>, "favorites">>,
  Answers<"snippets.schema", Method<ViewSetIn<typeof import("./snippets.js")>, "schema">>,
  Answers<"snippets.retrieve", Method<ViewSetIn<typeof import("./snippets.js")>, "retrieve">>,
  Answers<"snippets.update", Method<ViewSetIn<typeof import("./snippets.js")>, "update">>,
  Answers<"snippets.partialUpdate", Method<ViewSetIn<typeof import("./snippets.js")>, "partialUpdate">>,
  Answers<"snippets.destroy", Method<ViewSetIn<typeof import("./snippets.js")>, "destroy">>,
  Answers<"snippets.highlight", Method<ViewSetIn<typeof import("./snippets.js")>, "highlight">>,
  Answers<"snippets.favorite", Method<ViewSetIn<typeof import("./snippets.js")>, "favorite">>,
  Answers<"snippets.unfavorite", Method<ViewSetIn<typeof import("./snippets.js")>, "unfavorite">>,
  Answers<"users.list", Method<ViewSetIn<typeof import("./users.js")>, "list">>,
  Answers<"users.create", Method<ViewSetIn<typeof import("./users.js")>, "create">>,
  Answers<"users.retrieve", Method<ViewSetIn<typeof import("./users.js")>, "retrieve">>,
];

export type Operations = {
  "snippets.list": {
    params: Record<never, never>;
    query: {
      page: number;
      page_size: number;
      language?: Language;
      linenos?: boolean;
      /** @description A username. */
      owner?: string;
      created__gte?: string;
      /** @description Words that must each occur in the title or the code. */
      search?: string;
      ordering?: ("title" | "-title" | "created" | "-created")[];
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      count: number;
      next: string | null;
      previous: string | null;
      results: ReadonlyArray<SnippetResult> | specset.Query<"Snippet">;
    } | ReadonlyArray<SnippetRow> | specset.Query<"Snippet">;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: {
        page?: number;
        page_size?: number;
        language?: Language;
        linenos?: boolean;
        owner?: string;
        created__gte?: string | Date;
        search?: string;
        ordering?: ReadonlyArray<"title" | "-title" | "created" | "-created">;
      };
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: {
      count: number;
      next: string | null;
      previous: string | null;
      results: Snippet[];
    };
  };
  "snippets.create": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: {
      /** @description A retry with the same key gets the first answer, and pastes nothing. */
      "idempotency-key"?: string;
    } & Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: SnippetInput;
    result: SnippetResult;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: Record<never, never>;
      headers?: {
        "idempotency-key"?: string;
      } & {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: SnippetRequest;
    };
    response: Snippet;
  };
  "snippets.bulkDestroy": {
    params: Record<never, never>;
    query: {
      language: Language;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: never;
    request: {
      params?: Record<never, never>;
      query: {
        language: Language;
      };
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: undefined;
  };
  "snippets.favorites": {
    params: Record<never, never>;
    query: {
      page: number;
      page_size: number;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      count: number;
      next: string | null;
      previous: string | null;
      results: ReadonlyArray<SnippetResult> | specset.Query<"Snippet">;
    } | ReadonlyArray<SnippetRow> | specset.Query<"Snippet">;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: {
        page?: number;
        page_size?: number;
      };
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: {
      count: number;
      next: string | null;
      previous: string | null;
      results: Snippet[];
    };
  };
  "snippets.schema": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      [key: string]: unknown;
    } | object;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: {
      [key: string]: unknown;
    };
  };
  "snippets.retrieve": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: SnippetResult;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: Snippet;
  };
  "snippets.update": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: SnippetInput;
    result: SnippetResult;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: SnippetRequest;
    };
    response: Snippet;
  };
  "snippets.partialUpdate": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: Partial<SnippetPatch>;
    result: SnippetResult;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: Partial<SnippetRequest>;
    };
    response: Snippet;
  };
  "snippets.destroy": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: undefined;
  };
  "snippets.highlight": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: string | specset.Html | Bytes;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: string;
  };
  "snippets.favorite": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: undefined;
  };
  "snippets.unfavorite": {
    params: {
      id: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: never;
    request: {
      params: {
        id: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: undefined;
  };
  "users.list": {
    params: Record<never, never>;
    query: {
      page: number;
      page_size: number;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      count: number;
      next: string | null;
      previous: string | null;
      results: ReadonlyArray<UserResult> | specset.Query<"User">;
    } | ReadonlyArray<UserRow> | specset.Query<"User">;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: {
        page?: number;
        page_size?: number;
      };
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: {
      count: number;
      next: string | null;
      previous: string | null;
      results: User[];
    };
  };
  "users.create": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: UserInput;
    result: UserResult;
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: UserRequest;
    };
    response: User;
  };
  "users.retrieve": {
    params: {
      username: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: UserResult;
    failure: never;
    request: {
      params: {
        username: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: User;
  };
  "users.snippets.list": {
    params: {
      username: string;
    };
    query: {
      page: number;
      page_size: number;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      count: number;
      next: string | null;
      previous: string | null;
      results: ReadonlyArray<SnippetResult> | specset.Query<"Snippet">;
    } | ReadonlyArray<SnippetRow> | specset.Query<"Snippet">;
    failure: never;
    request: {
      params: {
        username: string;
      };
      query?: {
        page?: number;
        page_size?: number;
      };
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body?: never;
    };
    response: {
      count: number;
      next: string | null;
      previous: string | null;
      results: Snippet[];
    };
  };
  "auth.token": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: {
      username: string;
      password: string;
    };
    result: {
      token: string;
    };
    failure: never;
    request: {
      params?: Record<never, never>;
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: {
        username: string;
        password: string;
      };
    };
    response: {
      token: string;
    };
  };
};

export type Models = {
  Snippet: {
    row: SnippetRow;
    values: {
      id?: number;
      title?: string;
      code?: string;
      linenos?: boolean;
      language?: Language;
      style?: "friendly" | "monokai";
      expires?: string | Date | null;
      owner?: number | object | null;
      created?: string | Date;
      fans?: ReadonlyArray<number | object>;
    };
  };
  User: {
    row: UserRow;
    values: {
      id?: number;
      username?: string;
      password?: string;
      snippets?: ReadonlyArray<number | object>;
    };
  };
};

export type Language = "python" | "javascript" | "typescript" | "sql" | "text";

export type Snippet = {
  url: string;
  id: string;
  /** @description Not only digits. */
  title?: string;
  code: string;
  linenos?: boolean;
  language?: Language;
  style?: "friendly" | "monokai";
  expires?: string | null;
  owner: string;
  created: string;
  highlight: string;
};

export type SnippetInput = {
  /** @description Not only digits. */
  title: string;
  code: string;
  linenos: boolean;
  language: Language;
  style: "friendly" | "monokai";
  expires: string | null;
};

export type SnippetPatch = {
  /** @description Not only digits. */
  title?: string;
  code: string;
  linenos?: boolean;
  language?: Language;
  style?: "friendly" | "monokai";
  expires?: string | null;
};

export type SnippetRequest = {
  title?: string;
  code: string;
  linenos?: boolean;
  language?: Language;
  style?: "friendly" | "monokai";
  expires?: string | Date | null;
};

export type SnippetResult = {
  url: string;
  id: string;
  title?: string;
  code: string;
  linenos?: boolean;
  language?: Language;
  style?: "friendly" | "monokai";
  expires?: string | Date | null;
  owner: string;
  created: string | Date;
  highlight: string;
} | SnippetRow;

export type SnippetRow = {
  id: number;
  /** @description Not only digits. */
  title: string;
  code: string;
  linenos: boolean;
  language: Language;
  style: "friendly" | "monokai";
  expires: string | null;
  owner: number | null;
  created: string;
};

export type User = {
  url: string;
  username: string;
  snippets: string[];
};

export type UserInput = {
  username: string;
  password: string;
};

export type UserRequest = {
  username: string;
  password: string;
};

export type UserResult = {
  url: string;
  username: string;
  snippets: ReadonlyArray<string>;
} | UserRow;

export type UserRow = {
  id: number;
  username: string;
};

/** Content that is sent as it is. */
export type Bytes = Uint8Array | Blob | AsyncIterable<Uint8Array | string>;
/** The value of a format of your own, once `Register` names it under `formats`. */
export type Parsed<Name extends string> =
  specset.Register extends { formats: Record<Name, infer Value> } ? Value : unknown;
