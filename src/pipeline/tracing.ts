// The span of a request. It names the route's template, and holds nothing that the client sent.
import { Readable } from 'node:stream';
import type { Attributes, Context, Span, TextMapGetter } from '@opentelemetry/api';
import type { RequestContext } from '../core/request-context.js';
import type { RawRequest } from '../http/exchange.js';
import { activeTracing, errorTypeOf, type Tracing } from '../util/opentelemetry.js';
import { memberOf } from '../util/values.js';

const KNOWN_METHODS = 'CONNECT DELETE GET HEAD OPTIONS PATCH POST PUT QUERY TRACE'.split(' ');

/** Where an HTTP instrumentation looks for the route by which to name its own span. */
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

const HEADERS: TextMapGetter<RawRequest['headers']> = {
  keys: (headers) => Object.keys(headers),
  get: (headers, name) => headers[name],
};

function startSpan({ api, tracer }: Tracing, ctx: RequestContext): [Span, Context] {
  const { request, endpoint, operation } = ctx;
  const route = operation.id === 'specset:unrouted' ? undefined : endpoint.path || '/';
  const method = KNOWN_METHODS.includes(request.method) ? request.method : undefined;
  const attributes: Attributes = {
    'http.request.method': method ?? '_OTHER',
    'url.scheme': request.protocol === 'https' ? 'https' : 'http',
    'network.protocol.version': request.raw.httpVersion.replace(/^([23])\.0$/, '$1'),
    ...(route && { 'http.route': route, 'specset.operation.id': operation.id }),
  };
  const active = api.context.active();
  const outer = api.trace.getSpan(active);
  // A server that began to listen inside a span hands it to all its requests, long after its end.
  const isNested = outer?.isRecording() === true || active.getValue(RPC_METADATA) !== undefined;
  const parent = isNested
    ? active
    : api.propagation.extract(api.trace.deleteSpan(active), request.headers, HEADERS);
  const metadata = active.getValue(RPC_METADATA) as { route?: string } | undefined;
  if (metadata && route) metadata.route = route;
  const name = route ? `${method ?? 'HTTP'} ${route}` : (method ?? 'HTTP');
  const kind = isNested ? api.SpanKind.INTERNAL : api.SpanKind.SERVER;
  const span = tracer.startSpan(name, { kind, attributes }, parent);
  return [span, api.trace.setSpan(parent, span)];
}

/** What broke a streamed answer. A client that leaves is no fault of the server. */
function streamErrorOf({ rendered }: RequestContext): Error | undefined {
  const error = rendered?.payload instanceof Readable ? rendered.payload.errored : null;
  const hasLeft = ['ERR_STREAM_PREMATURE_CLOSE', 'ABORT_ERR'].includes(
    String(memberOf(error, 'code')),
  );
  return error && !hasLeft ? error : undefined;
}

function endSpan({ api }: Tracing, span: Span, ctx: RequestContext): void {
  const { statusCode, headersSent } = ctx.reply.raw;
  const broken = streamErrorOf(ctx);
  const error = ctx.error ?? broken;
  if (headersSent) span.setAttribute('http.response.status_code', statusCode);
  if (statusCode >= 500 || broken) {
    span.setAttribute('error.type', error === undefined ? String(statusCode) : errorTypeOf(error));
    span.setStatus({ code: api.SpanStatusCode.ERROR });
  }
  span.end();
}

/** Answers a request, inside a span if the process traces. */
export function traceRequest(ctx: RequestContext, answer: (ctx: RequestContext) => void): void {
  const tracing = activeTracing();
  if (!tracing) return answer(ctx);
  const [span, context] = startSpan(tracing, ctx);
  ctx.raw.onDone(() => endSpan(tracing, span, ctx));
  tracing.api.context.with(context, answer, undefined, ctx);
}
