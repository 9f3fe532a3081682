import { isIPv6 } from 'node:net';
import type { FastifyRequest } from 'fastify';

/** The eight groups of an IPv6 address. URL writes them all in hexadecimal, with one `::` at most. */
function groupsOf(address: string): number[] {
  const text = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = text.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].map((group) => parseInt(group, 16));
}

/** What counts as one client: an IPv4 address, or the /64 that an IPv6 host can roam in. */
export function addressOf(request: Pick<FastifyRequest, 'ip'>): string {
  // A socket that has closed has no address, and some proxies forward the port too.
  const forwarded = (request.ip as string | undefined) ?? '';
  if (!forwarded.includes(':')) return forwarded;
  const address = forwarded.replace(/^(?:\[(.*)\](?::\d+)?|([\d.]+):\d+)$/, '$1$2');
  if (!isIPv6(address)) return address;
  const groups = groupsOf(address);
  if (groups.slice(0, 6).join() === '0,0,0,0,0,65535') {
    return groups
      .slice(6)
      .flatMap((group) => [group >> 8, group & 255])
      .join('.');
  }
  const prefix = groups.slice(0, 4).map((group) => group.toString(16));
  return `${prefix.join(':')}::/64`;
}
