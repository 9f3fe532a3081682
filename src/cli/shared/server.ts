// What `serve` and `dev` share: the banner, the listen error and the stop signal.
import type { AddressInfo, Server } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { setupError, type SetupError } from '../../document/diagnostics.js';
import { messageOf } from '../../util/values.js';
import type { ServerFlags } from './flags.js';

const PAGES = { API: 'root', 'Swagger UI': 'docs', Document: 'openapi-json' };

export function listenFailure(error: unknown, { host, port }: ServerFlags): SetupError {
  return setupError('listen_failed', {
    message: `Cannot listen on ${host}:${port}: ${messageOf(error)}`,
    fix: 'Choose another with --port or --host, or stop the program that has it.',
  });
}

export function listeningOrigin(server: Server, host: string): string {
  const isEverywhere = host === '0.0.0.0' || host === '::';
  const shown = isEverywhere ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return `http://${shown}:${(server.address() as AddressInfo).port}`;
}

/** What is served, and the URLs to open. */
export function banner(app: FastifyInstance, origin: string): string {
  return app.specset.runtime.sites
    .flatMap(({ apis, endpoints, basePath }) => [
      apis.map(({ title, version }) => `${title} ${version}`).join(', '),
      ...Object.entries(PAGES).flatMap(([label, id]) => {
        const path =
          endpoints.get(`specset:${id}`)?.path ?? (id === 'root' ? `${basePath}/` : undefined);
        return path === undefined ? [] : `  ${label.padEnd(12)}${origin}${path}`;
      }),
    ])
    .join('\n');
}

/**
 * Resolves at the first SIGINT or SIGTERM. Later ones are ignored, because npm forwards Ctrl-C,
 * which therefore arrives twice.
 */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}
