import type { Command } from 'commander';
import { documentArgument, newCommand } from './shared/flags.js';

async function runTypes(
  document: string | undefined,
  { check }: { check?: boolean },
): Promise<void> {
  const [{ loadProject }, { checkTypes, writeTypes, TYPES_FILE }] = await Promise.all([
    import('../app/project.js'),
    import('./typegen/write.js'),
  ]);
  const options = await loadProject('.', { document });
  if (check) await checkTypes('.', options);
  const changed = !check && (await writeTypes('.', options)).changed;
  console.log(changed ? `Wrote ${TYPES_FILE}.` : `${TYPES_FILE} is up to date.`);
}

export function typesCommand(): Command {
  const description = 'write the types of the operations and models, for handlers and tests';
  return newCommand('types', description, ['specset types', 'specset types --check'])
    .addArgument(documentArgument())
    .option('--check', 'write nothing, and exit with 1 if the types are missing or stale')
    .action(runTypes);
}
