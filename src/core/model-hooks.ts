// All that the pipeline asks of the model layer. models/hooks.ts answers, and app/ installs that.
import type { RequestBody } from '../document/api.js';
import type { Schema } from '../document/json-schema.js';
import type { Row } from '../document/register.js';
import type { GuardTarget, Policies } from '../policies/contracts.js';
import type { ColumnField } from '../store/model.js';
import type { Endpoint } from './endpoint.js';
import type { RequestStage } from './request-context.js';
import type { BodyPart } from './validators.js';

/** What models add to an endpoint's pipeline. A stage with nothing to do is undefined. */
export interface ModelStages {
  /** Settles the media type where it is not for `Accept` to decide, as for a download. */
  readonly beforeNegotiation?: RequestStage;
  /** The request's body, where a standard action reads it otherwise than the document has it. */
  readonly body?: RequestBody;
  /** A media type whose body `check` validates, because only its effect can fit the schema. */
  readonly uncheckedType?: string;
  /** Slow work that must not hold a lock, such as hashing a password. */
  readonly beforeTransaction?: RequestStage;
  /** Loads the rows that the path names, and checks the request against what is stored. */
  readonly check?: RequestStage;
  /** Turns the rows in the action's result into what the response schema shows of them. */
  readonly serialize?: RequestStage;
  /** The error statuses that these stages and the standard actions can answer with. */
  readonly errors: readonly number[];
}

export interface ModelHooks {
  /** Called once for each operation that has a handler. */
  compileStages(endpoint: Endpoint): ModelStages;
  /** The policies that an endpoint takes from another route to the same rows. */
  inheritedPolicies(endpoint: Endpoint): readonly Policies[];
  /** Whether the endpoint is a standard action that makes rows, or changes or deletes them. */
  writesOf(endpoint: Endpoint): GuardTarget['writes'];
  /** The column that each path parameter names, where it is known. */
  pathFields(endpoint: Endpoint): ReadonlyMap<string, ColumnField>;
  /** Turns a row, or real keys, into the values that clients put in the endpoint's URL. */
  linkParams(endpoint: Endpoint, params: object): Record<string, unknown>;
}

/** One row that a request writes: what the client sent, and what is to be stored. */
export interface RowChange extends BodyPart {
  /** Undefined for a new row. */
  row: Row | undefined;
  readonly values: Record<string, unknown>;
}

/** A body that says how to change what is stored: a merge patch, or the steps of a JSON Patch. */
export interface Patch {
  readonly kind: 'merge' | 'steps';
  /** As it was sent. */
  readonly body: unknown;
  /** What the result must fit. */
  readonly schema: Schema;
}

/** A standard write that has been read and checked, and only has to be carried out. */
export interface ValidatedWrite<Mode = object> {
  /** How the request was read. Another action may have to read it again in its own way. */
  readonly mode: Mode;
  /** The request is about a list of rows, and so is its answer. */
  readonly many: boolean;
  readonly changes: readonly RowChange[];
  /** Permissions that can only be asked once the rows are where the write puts them. */
  readonly laterChecks: readonly (() => Promise<void>)[];
}
