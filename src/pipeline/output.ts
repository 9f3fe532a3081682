// The stages that make a response of a result: negotiate, shape, render and send.
import { Readable } from 'node:stream';
import type { Endpoint } from '../core/endpoint.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import type { RenderedResponse } from '../http/exchange.js';
import { keepVary, varyOn } from '../http/vary.js';
import { andThen } from '../util/values.js';

export function negotiateStage({ responder, runtime, forBrowsers }: Endpoint): RequestStage {
  const varies = responder.offers.length > 1 || (runtime.browse !== undefined && !forBrowsers);
  return (ctx) => {
    if (varies) varyOn(ctx.reply, 'Accept');
    ctx.negotiate();
  };
}

export function shapeStage({ responder }: Endpoint): RequestStage {
  return (ctx) => {
    if (ctx.rendered ?? ctx.reply.sent) return;
    return andThen(responder.shape(ctx.result, ctx.negotiated!), (answer) => {
      ctx.shaped = answer;
    });
  };
}

export function renderStage({ responder, runtime }: Endpoint): RequestStage {
  return (ctx) => {
    const { shaped: answer, negotiated: choice } = ctx;
    if (!answer) return;
    const isPage = choice!.browsable && answer.status !== 304 && answer.filename === undefined;
    const rendering = isPage
      ? runtime.browse!(ctx, answer)
      : responder.render(answer, choice!, ctx);
    return andThen(rendering, (rendered) => {
      ctx.rendered = rendered;
    });
  };
}

export function send({ request, reply, body }: RequestContext, rendered: RenderedResponse): void {
  const { status, headers, contentType, payload } = rendered;
  reply.code(status);
  if (contentType) reply.header('content-type', contentType);
  keepVary(reply);
  if (headers) keepVary(reply.headers(headers));
  // For the app's `onSend` and `onResponse` hooks.
  if (body !== undefined) request.body = body;
  if (request.method !== 'HEAD' || payload === undefined) return void reply.send(payload);
  if (payload instanceof Readable) payload.destroy();
  else reply.header('content-length', Buffer.byteLength(payload));
  void reply.send();
}
