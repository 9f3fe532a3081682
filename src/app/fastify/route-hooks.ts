// Runs the hooks that plugins gave to an operation's route, whichever route Fastify matched. It
// takes `/books/7.json` for another route than `/books/7`, and a guard must hold for both.
import type { FastifyReply, FastifyRequest, RouteOptions } from 'fastify';

type Done = (error?: unknown, payload?: unknown) => void;
type Hook = (...args: unknown[]) => unknown;

const BEFORE_HANDLER = ['onRequest', 'preValidation', 'preHandler'] as const;
const WITH_PAYLOAD = ['preParsing', 'preSerialization', 'onSend'] as const;
const OTHERS = ['onError', 'onResponse', 'onTimeout', 'onRequestAbort'] as const;
const PHASES = [...BEFORE_HANDLER, ...WITH_PAYLOAD, ...OTHERS];

type Phase = (typeof PHASES)[number];

export type RouteHooks = Partial<Record<Phase, readonly Hook[]>>;

/** How far a request has come through the hooks that stand before the handler. */
export interface Progress {
  hooks: RouteHooks | undefined;
  phases: number;
}

/** What the stand-ins need to know of a request. */
export interface HookSource {
  /** Undefined while the operation is not known yet. */
  hooksFor(request: FastifyRequest, isBodyAhead: boolean): RouteHooks | undefined;
  progressOf(request: FastifyRequest): Progress;
}

/** Moves the hooks out of a route's options. */
export function takeHooks(options: RouteOptions): RouteHooks {
  const hooks: RouteHooks = {};
  for (const phase of PHASES) {
    const given = [options[phase] ?? []].flat() as Hook[];
    if (given.length === 0) continue;
    hooks[phase] = given;
    options[phase] = undefined;
  }
  return hooks;
}

/** As Fastify does it: a hook calls back or gives a promise, and an error or an answer ends the run. */
function runHooks(phase: Phase, hooks: readonly Hook[] = [], args: unknown[], done: Done): void {
  const [request, reply] = args as [FastifyRequest, FastifyReply];
  const passesPayload = (WITH_PAYLOAD as readonly Phase[]).includes(phase);
  const endsAtAnswer =
    phase === 'preParsing' || (BEFORE_HANDLER as readonly Phase[]).includes(phase);
  let index = 0;
  const fail = (error: unknown): void => done(error || new Error(`A ${phase} hook failed.`));
  const next: Done = (error, payload) => {
    if (error) return done(error);
    if (passesPayload && payload !== undefined) args[2] = payload;
    const hook = hooks[index++];
    if (!hook) return passesPayload ? done(null, args[2]) : done();
    if (endsAtAnswer && reply.sent) return;
    try {
      const result = hook.call(request.server, ...args, next) as PromiseLike<unknown> | undefined;
      if (typeof result?.then === 'function') result.then((value) => next(null, value), fail);
    } catch (thrown) {
      fail(thrown);
    }
  };
  next();
}

/** A hook or a form's `_method` may change the operation. Its earlier hooks then catch up. */
function runUpTo(last: number, source: HookSource): Hook {
  return (...args) => {
    const [request, reply, done] = args as [FastifyRequest, FastifyReply, Done];
    const progress = source.progressOf(request);
    const next: Done = (error) => {
      const hooks = error ? undefined : source.hooksFor(request, last === 0);
      if (!hooks) return done(error);
      if (hooks !== progress.hooks) Object.assign(progress, { hooks, phases: 0 });
      if (progress.phases > last) return done();
      const phase = BEFORE_HANDLER[progress.phases++]!;
      runHooks(phase, hooks[phase], [request, reply], next);
    };
    next();
  };
}

function runPhase(phase: Phase, source: HookSource): Hook {
  return (...args) => {
    const done = args.pop() as Done;
    runHooks(phase, source.hooksFor(args[0] as FastifyRequest, false)?.[phase], args, done);
  };
}

/** One hook for each phase that some route uses. Every route of the API gets the same ones. */
export function standInsFor(all: readonly RouteHooks[], source: HookSource): RouteHooks {
  const isUsed = (phase: Phase): boolean => all.some((hooks) => hooks[phase]);
  const standIns: RouteHooks = {};
  if (BEFORE_HANDLER.some(isUsed)) {
    for (const [index, phase] of BEFORE_HANDLER.entries()) {
      standIns[phase] = [runUpTo(index, source)];
    }
  }
  for (const phase of [...WITH_PAYLOAD, ...OTHERS].filter(isUsed)) {
    standIns[phase] = [runPhase(phase, source)];
  }
  return standIns;
}
