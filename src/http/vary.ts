import type { FastifyReply } from 'fastify';

const NAMED = Symbol('specset.vary');

type Varying = FastifyReply & { [NAMED]?: string };
type HeaderValue = ReturnType<FastifyReply['getHeader']>;

function merged(lists: readonly HeaderValue[]): string {
  const names = new Map<string, string>();
  for (const name of lists.flatMap((list) => String(list ?? '').split(','))) {
    const key = name.trim().toLowerCase();
    if (key !== '' && !names.has(key)) names.set(key, name.trim());
  }
  return names.has('*') ? '*' : [...names.values()].join(', ');
}

/** Adds to `Vary`, keeping what a plugin, an earlier stage or the action put there. */
export function varyOn(reply: Varying, header: string): void {
  const [named, present] = [reply[NAMED], reply.getHeader('vary')];
  const isFirst = named === undefined && present === undefined;
  reply.header('vary', (reply[NAMED] = isFirst ? header : merged([named, present, header])));
}

/** Call it before and after code that may set `Vary` outright: no name is then lost. */
export function keepVary(reply: Varying): void {
  if (reply.getHeader('vary') !== reply[NAMED]) varyOn(reply, '');
}
