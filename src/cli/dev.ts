import type { Command } from 'commander';
import { PortHolder } from './dev/port-holder.js';
import { Supervisor } from './dev/supervisor.js';
import { newCommand, overridesOf, withServerFlags, type ServerFlags } from './shared/flags.js';
import { stopSignal } from './shared/server.js';

async function develop(document: string | undefined, flags: ServerFlags): Promise<void> {
  const stopped = stopSignal();
  const portHolder = new PortHolder();
  const origin = await portHolder.open(flags);

  const supervisor = new Supervisor(portHolder, {
    origin,
    overrides: { ...overridesOf({ ...flags, document }), mock: flags.mock },
  });
  await supervisor.runUntil(stopped);
}

export function devCommand(): Command {
  return withServerFlags(
    newCommand('dev', 'serve, and reload and regenerate types when a file changes', [
      'specset dev',
      'specset dev petstore.yaml --mock --port 4000',
    ]),
  ).action(develop);
}
