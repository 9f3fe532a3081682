// What a user's HTML templates get and give. pipeline/templates.ts calls them.
import type { Html } from '../http/html.js';
import type { Problem } from '../http/problem.js';
import type { ApiResponse } from '../http/respond.js';
import type { Context } from '../policies/context.js';
import type { Awaitable } from '../util/values.js';

export interface TemplateInput<Data = unknown> {
  readonly ctx: Context;
  /** What a program would get as JSON. Undefined when there is a problem. */
  readonly data: Data;
  /** Set for an error's template, and for an action's when its form was refused. */
  readonly problem: Problem | undefined;
}

// A method, so that a template may name the type of its own data.
export type Template = { draw(input: TemplateInput): Awaitable<Html | ApiResponse> }['draw'];

/** By action, by error status, or `error` for any status. A template may return a `redirect`. */
export type Templates = Readonly<Record<string | number, Template>>;
