import type { FastifyReply } from 'fastify';

/** Adds to `Vary`, keeping what a plugin or an earlier stage put there. */
export function varyOn(reply: FastifyReply, header: string): void {
  const present = reply.getHeader('vary');
  reply.header('vary', present === undefined ? header : `${String(present)}, ${header}`);
}
