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
  Answers<"articles.list", Method<ViewSetIn<typeof import("./articles.js")>, "list">>,
  Answers<"articles.create", Method<ViewSetIn<typeof import("./articles.js")>, "create">>,
  Answers<"articles.feed", Method<ViewSetIn<typeof import("./articles.js")>, "feed">>,
  Answers<"articles.retrieve", Method<ViewSetIn<typeof import("./articles.js")>, "retrieve">>,
  Answers<"articles.partialUpdate", Method<ViewSetIn<typeof import("./articles.js")>, "partialUpdate">>,
  Answers<"articles.destroy", Method<ViewSetIn<typeof import("./articles.js")>, "destroy">>,
  Answers<"articles.favorite", Method<ViewSetIn<typeof import("./articles.js")>, "favorite">>,
  Answers<"articles.unfavorite", Method<ViewSetIn<typeof import("./articles.js")>, "unfavorite">>,
  Answers<"comments.list", Method<ViewSetIn<typeof import("./comments.js")>, "list">>,
  Answers<"comments.create", Method<ViewSetIn<typeof import("./comments.js")>, "create">>,
  Answers<"comments.destroy", Method<ViewSetIn<typeof import("./comments.js")>, "destroy">>,
  Answers<"profiles.retrieve", Method<ViewSetIn<typeof import("./profiles.js")>, "retrieve">>,
  Answers<"profiles.follow", Method<ViewSetIn<typeof import("./profiles.js")>, "follow">>,
  Answers<"profiles.unfollow", Method<ViewSetIn<typeof import("./profiles.js")>, "unfollow">>,
  Answers<"tags.list", Method<ViewSetIn<typeof import("./tags.js")>, "list">>,
  Answers<"users.create", Method<ViewSetIn<typeof import("./users.js")>, "create">>,
  Answers<"users.login", Method<ViewSetIn<typeof import("./users.js")>, "login">>,
  Answers<"users.retrieve", Method<ViewSetIn<typeof import("./users.js")>, "retrieve">>,
  Answers<"users.partialUpdate", Method<ViewSetIn<typeof import("./users.js")>, "partialUpdate">>,
];

export type Operations = {
  "users.create": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: {
      user: {
        username: string;
        email: string;
        password: string;
      };
    };
    result: {
      user: UserResult;
    } | UserRow;
    failure: ErrorsResult;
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
        user: {
          username: string;
          email: string;
          password: string;
        };
      };
    };
    response: {
      user: User;
    };
  };
  "users.login": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: {
      user: {
        email: string;
        password: string;
      };
    };
    result: {
      user: UserResult;
    } | UserRow;
    failure: ErrorsResult;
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
        user: {
          email: string;
          password: string;
        };
      };
    };
    response: {
      user: User;
    };
  };
  "users.retrieve": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      user: UserResult;
    } | UserRow;
    failure: ErrorsResult;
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
      user: User;
    };
  };
  "users.partialUpdate": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: Partial<{
      user: {
        username?: string;
        email?: string;
        password?: string;
        bio?: string | null;
        image?: string | null;
      };
    }>;
    result: {
      user: UserResult;
    } | UserRow;
    failure: ErrorsResult;
    request: {
      params?: Record<never, never>;
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: Partial<{
        user: {
          username?: string;
          email?: string;
          password?: string;
          bio?: string | null;
          image?: string | null;
        };
      }>;
    };
    response: {
      user: User;
    };
  };
  "profiles.retrieve": {
    params: {
      username: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      profile: ProfileResult;
    } | UserRow;
    failure: ErrorsResult;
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
    response: {
      profile: Profile;
    };
  };
  "profiles.follow": {
    params: {
      username: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      profile: ProfileResult;
    } | UserRow;
    failure: ErrorsResult;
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
    response: {
      profile: Profile;
    };
  };
  "profiles.unfollow": {
    params: {
      username: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      profile: ProfileResult;
    } | UserRow;
    failure: ErrorsResult;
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
    response: {
      profile: Profile;
    };
  };
  "articles.list": {
    params: Record<never, never>;
    query: {
      /** @description A tag that they have. */
      tag?: string;
      /** @description Who wrote them. */
      author?: string;
      /** @description Who likes them. */
      favorited?: string;
      limit: number;
      offset?: number;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      articles: ReadonlyArray<ArticleSummaryResult> | specset.Query<"Article">;
      articlesCount: number;
    } | TagRow | ReadonlyArray<ArticleRow> | specset.Query<"Article">;
    failure: ErrorsResult;
    request: {
      params?: Record<never, never>;
      query?: {
        tag?: string;
        author?: string;
        favorited?: string;
        limit?: number;
        offset?: number;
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
      articles: ArticleSummary[];
      articlesCount: number;
    };
  };
  "articles.create": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: {
      article: {
        title: string;
        description: string;
        body: string;
        tagList?: string[];
      };
    };
    result: {
      article: ArticleResult;
    } | CommentRow | ArticleRow;
    failure: ErrorsResult;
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
        article: {
          title: string;
          description: string;
          body: string;
          tagList?: ReadonlyArray<string>;
        };
      };
    };
    response: {
      article: Article;
    };
  };
  "articles.feed": {
    params: Record<never, never>;
    query: {
      limit: number;
      offset?: number;
    };
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      articles: ReadonlyArray<ArticleSummaryResult> | specset.Query<"Article">;
      articlesCount: number;
    } | TagRow | ReadonlyArray<ArticleRow> | specset.Query<"Article">;
    failure: ErrorsResult;
    request: {
      params?: Record<never, never>;
      query?: {
        limit?: number;
        offset?: number;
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
      articles: ArticleSummary[];
      articlesCount: number;
    };
  };
  "articles.retrieve": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      article: ArticleResult;
    } | CommentRow | ArticleRow;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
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
    response: {
      article: Article;
    };
  };
  "articles.partialUpdate": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: Partial<{
      article: ArticleTextPatch;
    }>;
    result: {
      article: ArticleResult;
    } | CommentRow | ArticleRow;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: Partial<{
        article: ArticleTextRequest;
      }>;
    };
    response: {
      article: Article;
    };
  };
  "articles.destroy": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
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
  "articles.favorite": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      article: ArticleResult;
    } | CommentRow | ArticleRow;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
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
    response: {
      article: Article;
    };
  };
  "articles.unfavorite": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      article: ArticleResult;
    } | CommentRow | ArticleRow;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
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
    response: {
      article: Article;
    };
  };
  "comments.list": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      comments: ReadonlyArray<CommentResult> | specset.Query<"Comment">;
    } | ArticleRow | ReadonlyArray<CommentRow> | specset.Query<"Comment">;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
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
    response: {
      comments: Comment[];
    };
  };
  "comments.create": {
    params: {
      slug: string;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: OneCommentInput;
    result: OneCommentResult | CommentRow;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
      };
      query?: Record<never, never>;
      headers?: {
        [key: string]: unknown;
      };
      cookies?: {
        [key: string]: unknown;
      };
      body: OneCommentRequest;
    };
    response: OneComment;
  };
  "comments.destroy": {
    params: {
      slug: string;
      id: number;
    };
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: void;
    failure: ErrorsResult;
    request: {
      params: {
        slug: string;
        id: number;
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
  "tags.list": {
    params: Record<never, never>;
    query: Record<never, never>;
    headers: Record<string, string | string[] | undefined>;
    cookies: Record<never, never>;
    body: undefined;
    result: {
      tags: ReadonlyArray<string>;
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
      body?: never;
    };
    response: {
      tags: string[];
    };
  };
};

export type Models = {
  User: {
    row: UserRow;
    values: {
      id?: number;
      username?: string;
      email?: string;
      password?: string;
      bio?: string;
      image?: string;
      followers?: ReadonlyArray<number | object>;
      follows?: ReadonlyArray<number | object>;
      favorites?: ReadonlyArray<number | object>;
    };
  };
  Tag: {
    row: TagRow;
    values: {
      id?: number;
      name?: string;
      articles?: ReadonlyArray<number | object>;
    };
  };
  Article: {
    row: ArticleRow;
    values: {
      id?: number;
      slug?: string;
      title?: string;
      description?: string;
      tagList?: ReadonlyArray<number | object>;
      createdAt?: string | Date;
      updatedAt?: string | Date;
      author?: number | object | null;
      body?: string;
      fans?: ReadonlyArray<number | object>;
      comments?: ReadonlyArray<number | object>;
    };
  };
  Comment: {
    row: CommentRow;
    values: {
      id?: number;
      body?: string;
      createdAt?: string | Date;
      updatedAt?: string | Date;
      author?: number | object | null;
      article?: number | object | null;
    };
  };
};

export type Article = {
  slug: string;
  title: string;
  description: string;
  tagList: string[];
  createdAt: string;
  updatedAt: string;
  /** @description Whether the caller likes it. */
  favorited: boolean;
  favoritesCount: number;
  author: Author;
  body: string;
};

export type ArticleResult = {
  slug: string;
  title: string;
  description: string;
  tagList: ReadonlyArray<string>;
  createdAt: string | Date;
  updatedAt: string | Date;
  favorited: boolean;
  favoritesCount: number;
  author: AuthorResult;
  body: string;
} | ArticleRow;

export type ArticleRow = {
  id: number;
  slug: string;
  title: string;
  description: string;
  createdAt: string;
  updatedAt: string;
  author: number | null;
  body: string;
};

export type ArticleSummary = {
  slug: string;
  title: string;
  description: string;
  tagList: string[];
  createdAt: string;
  updatedAt: string;
  /** @description Whether the caller likes it. */
  favorited: boolean;
  favoritesCount: number;
  author: Author;
};

export type ArticleSummaryResult = {
  slug: string;
  title: string;
  description: string;
  tagList: ReadonlyArray<string>;
  createdAt: string | Date;
  updatedAt: string | Date;
  favorited: boolean;
  favoritesCount: number;
  author: AuthorResult;
} | ArticleRow;

export type ArticleTextPatch = {
  title?: string;
  description?: string;
  body?: string;
  tagList?: string[];
};

export type ArticleTextRequest = {
  title?: string;
  description?: string;
  body?: string;
  tagList?: ReadonlyArray<string>;
};

export type Author = {
  username: string;
  bio: string;
  image: string;
  /** @description Whether the caller does. */
  following: boolean;
};

export type AuthorResult = {
  username: string;
  bio: string;
  image: string;
  following: boolean;
} | UserRow;

export type Comment = {
  id: number;
  body: string;
  createdAt: string;
  updatedAt: string;
  author: Author;
};

export type CommentInput = {
  body: string;
};

export type CommentRequest = {
  body: string;
};

export type CommentResult = {
  id: number;
  body: string;
  createdAt: string | Date;
  updatedAt: string | Date;
  author: AuthorResult;
} | CommentRow;

export type CommentRow = {
  id: number;
  body: string;
  createdAt: string;
  updatedAt: string;
  author: number | null;
  article: number | null;
};

export type ErrorsResult = {
  errors: {
    body: unknown;
  } & ({
    [key: string]: unknown;
  } | object);
};

export type OneComment = {
  comment: Comment;
};

export type OneCommentInput = {
  comment: CommentInput;
};

export type OneCommentRequest = {
  comment: CommentRequest;
};

export type OneCommentResult = {
  comment: CommentResult;
};

export type Profile = {
  username: string;
  bio: string;
  image: string;
  /** @description Whether the caller does. */
  following: boolean;
};

export type ProfileResult = {
  username: string;
  bio: string;
  image: string;
  following: boolean;
} | UserRow;

export type TagRow = {
  id: number;
  name: string;
};

export type User = {
  username: string;
  email: string;
  bio: string;
  image: string;
  token: string;
};

export type UserResult = {
  username: string;
  email: string;
  bio: string;
  image: string;
  token: string;
} | UserRow;

export type UserRow = {
  id: number;
  username: string;
  email: string;
  bio: string;
  image: string;
};

/** Content that is sent as it is. */
export type Bytes = Uint8Array | Blob | AsyncIterable<Uint8Array | string>;
/** The value of a format of your own, once `Register` names it under `formats`. */
export type Parsed<Name extends string> =
  specset.Register extends { formats: Record<Name, infer Value> } ? Value : unknown;
