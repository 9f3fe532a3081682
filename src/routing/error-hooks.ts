// Fastify runs the app's `onError` hooks only on the way to an error handler. So the pipeline sends
// its error that way, and takes the reply back when ours is called.
import type { FastifyReply } from 'fastify';

const waiting = new WeakMap<FastifyReply, () => void>();

/** Settles when the hooks have run. */
export function runErrorHooks(reply: FastifyReply, thrown: unknown, status: number): Promise<void> {
  const error =
    thrown instanceof Error
      ? thrown
      : new Error('Something other than an Error was thrown.', { cause: thrown });
  return new Promise((resolve) => {
    waiting.set(reply, resolve);
    void reply.code(status).send(error);
  });
}

/** Gives the reply back to the pipeline, if that is where the error came from. */
export function resumeAfterErrorHooks(reply: FastifyReply): boolean {
  waiting.get(reply)?.();
  return waiting.delete(reply);
}
