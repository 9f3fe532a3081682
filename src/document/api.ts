// The normalized form of an OpenAPI document: operations, parameters, bodies and security.
import type { Schema } from './json-schema.js';

/** One document in the form that the rest of specset reads, whichever OpenAPI version it had. */
export interface Api {
  readonly title: string;
  readonly description?: string;
  readonly version: string;
  /** The path of the first server: `''`, or `/v1` with no trailing slash. */
  readonly basePath: string;
  readonly operations: readonly Operation[];
  /** The component schemas by name. */
  readonly schemas: ReadonlyMap<string, Schema>;
  readonly securitySchemes: ReadonlyMap<string, SecurityScheme>;
  /** The top-level requirements; each operation already holds those that apply to it. */
  readonly security: readonly SecurityRequirement[];
  /** Absolute paths of every file that was read, the root first. Empty for an object. */
  readonly files: readonly string[];
}

export interface Operation {
  /** Unique in its document. Made from the method and path where the document has none. */
  readonly id: string;
  /** In upper case. */
  readonly method: string;
  /** The template below the base path, as in `/snippets/{id}`. */
  readonly path: string;
  /** Set where the operation or its path item has servers of its own, under another path. */
  readonly basePath?: string;
  /** What a path key such as `/jobs?kind=batch` demands of the query. `''` admits any value. */
  readonly fixedQuery?: Readonly<Record<string, string>>;
  readonly summary?: string;
  readonly description?: string;
  readonly tags: readonly string[];
  readonly deprecated: boolean;
  /** Those of the path item and of the operation. Every `{name}` in the path has one. */
  readonly parameters: readonly Parameter[];
  readonly body?: RequestBody;
  /** Keyed by `200`, `2XX` or `default`. */
  readonly responses: ReadonlyMap<string, ResponseSpec>;
  /** Meeting any one is enough. An empty list means public; `{}` makes credentials optional. */
  readonly security: readonly SecurityRequirement[];
}

export type ParameterLocation = 'path' | 'query' | 'querystring' | 'header' | 'cookie';

export type Style =
  | 'simple'
  | 'label'
  | 'matrix'
  | 'form'
  | 'cookie'
  | 'spaceDelimited'
  | 'tabDelimited'
  | 'pipeDelimited'
  | 'deepObject';

export interface Parameter {
  /** Spelt as in the document: a header's name is not put in lower case. */
  readonly name: string;
  readonly in: ParameterLocation;
  readonly required: boolean;
  readonly description?: string;
  /** With the defaults of the location and of the document's version filled in. */
  readonly style: Style;
  readonly explode: boolean;
  readonly allowEmptyValue: boolean;
  /** For a parameter that has `content`, this is the schema in it. */
  readonly schema: Schema;
  readonly content?: Media;
  /** @internal The first example that the parameter or its `content` gives. */
  readonly example?: unknown;
}

export interface RequestBody {
  readonly required: boolean;
  readonly content: readonly Media[];
}

export interface Media {
  /** A media type or range in lower case, without parameters. */
  readonly type: string;
  readonly schema?: Schema;
  /** The schema of each item of a sequence, such as JSON Lines or server-sent events. */
  readonly itemSchema?: Schema;
  /** By property name, for forms. */
  readonly encoding: ReadonlyMap<string, Encoding>;
  /** Example values by name; a lone `example` is named `default`. */
  readonly examples: ReadonlyMap<string, unknown>;
}

export interface Encoding {
  readonly contentType?: string;
  /** Both are set if the document gives `style`, `explode` or `allowReserved`; else neither is. */
  readonly style?: Style;
  readonly explode?: boolean;
}

export interface ResponseSpec {
  readonly description: string;
  readonly content: readonly Media[];
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, Parameter>;
}

/** The scopes that each named scheme must grant. All of its schemes must pass. */
export type SecurityRequirement = Readonly<Record<string, readonly string[]>>;

export type SecurityScheme = { readonly name: string } & (
  | { readonly type: 'http'; readonly scheme: string; readonly bearerFormat?: string }
  | { readonly type: 'apiKey'; readonly in: 'header' | 'query' | 'cookie'; readonly key: string }
  | {
      readonly type: 'oauth2';
      /** By the name of each flow that has one, as it is written. */
      readonly tokenUrls: Readonly<Record<string, string>>;
    }
  | { readonly type: 'openIdConnect'; readonly url: string }
  | { readonly type: 'mutualTLS' }
);
