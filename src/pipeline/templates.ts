import { endpointsIn, type Endpoint } from '../core/endpoint.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import type { Template, Templates } from '../core/template-types.js';
import type { RenderedResponse } from '../http/exchange.js';
import { html, type Html } from '../http/html.js';
import { HTML_TYPE } from '../http/media-type.js';
import type { Problem } from '../http/problem.js';
import { ApiResponse, redirect, respond } from '../http/respond.js';
import { getOwn } from '../util/values.js';

const templateIn = (
  templates: Templates | undefined,
  name: string | number,
): Template | undefined => templates && (getOwn(templates, String(name)) as Template | undefined);

/** A template that returns plain text by mistake gets it escaped. */
function toResponse(drawn: Html | ApiResponse, status: number): ApiResponse<Html | undefined> {
  const { body, options } = drawn instanceof ApiResponse ? drawn : respond(drawn);
  return respond(body === undefined ? body : html`${body as Html}`, {
    status,
    type: HTML_TYPE,
    ...options,
  });
}

/** Hands the action's result to its template, where HTML was negotiated. */
export function templateStage({ viewset, action, responder }: Endpoint): RequestStage | undefined {
  const template = templateIn(viewset?.templates, action);
  if (!template) return undefined;
  const dataType = responder.offers.find((type) => type.endsWith('json'));
  const draw = async (ctx: RequestContext): Promise<void> => {
    const asData = { mediaType: dataType ?? HTML_TYPE, indent: 0, browsable: false };
    const { data, status, headers } = await responder.shape(ctx.result, asData);
    if (status >= 300) return;
    const { body, options } = toResponse(await template({ ctx, data, problem: undefined }), status);
    ctx.result = respond(body, { ...options, headers: { ...headers, ...options.headers } });
  };
  return (ctx) => (ctx.mediaType === HTML_TYPE ? draw(ctx) : undefined);
}

function loginRedirect(
  { request, prefix, endpoint }: RequestContext,
  loginUrl: string,
): ApiResponse {
  const next = prefix + request.url.replace(/^[/\\]+/, '/');
  const isOwn = endpointsIn(endpoint.runtime.sites).some(
    ({ path }) => path === loginUrl.split('?')[0],
  );
  return redirect(
    `${isOwn ? prefix : ''}${loginUrl}${loginUrl.includes('?') ? '&' : '?'}next=${encodeURIComponent(next)}`,
  );
}

/** The user's own page for a problem, if there is one. */
export async function problemPage(
  ctx: RequestContext,
  problem: Problem,
): Promise<RenderedResponse | undefined> {
  const { viewset, action, runtime } = ctx.endpoint;
  const { templates, loginUrl } = runtime.options;
  const { status } = problem;
  const isRefusedForm = status === 400 && ctx.operation.body !== undefined;
  const template =
    (isRefusedForm ? templateIn(viewset?.templates, action) : undefined) ??
    [status, 'error']
      .flatMap((name) => [viewset?.templates, templates].map((each) => templateIn(each, name)))
      .find(Boolean);
  const drawn =
    status === 401 && loginUrl
      ? loginRedirect(ctx, loginUrl)
      : await template?.({ ctx, data: undefined, problem });
  if (!drawn) return undefined;
  const { body, options } = toResponse(drawn, status);
  const contentType = `${HTML_TYPE}; charset=utf-8`;
  return {
    status: options.status!,
    headers: options.headers,
    contentType,
    payload: body?.toString(),
  };
}
