import type { Command } from 'commander';
import { buildApp } from '../app.js';
import { loadProject } from '../app/project.js';
import type { Runtime } from '../core/runtime.js';
import { setupError } from '../document/diagnostics.js';
import { ValidationError } from '../http/errors.js';
import { readPassword } from './createuser/password.js';
import { parseUserValues } from './createuser/user-values.js';
import { UsageError } from './shared/cli-errors.js';
import {
  collectRepeated,
  databaseOption,
  documentOption,
  newCommand,
  overridesOf,
  type ProjectFlags,
} from './shared/flags.js';
import { printable } from './shared/terminal.js';

interface CreateUserFlags extends ProjectFlags {
  readonly admin?: boolean;
  readonly set?: string[];
}

function parseAssignment(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new UsageError('--set takes FIELD=VALUE, as in --set age=36.');
  return [name, value!];
}

function rethrowAsSetupError(error: unknown): never {
  if (!(error instanceof ValidationError)) throw error;
  throw setupError('user_invalid', {
    message: error.faults
      .map(({ pointer, message }) => `${pointer.slice(1)}: ${message}`)
      .join(' '),
    fix: 'Give other values. An existing user is never changed.',
  });
}

async function addUser(
  { policies: { accounts }, schemas, store }: Runtime,
  name: string,
  texts: Map<string, string>,
  admin: boolean | undefined,
): Promise<void> {
  if (!accounts || !store) {
    throw setupError('user_model_invalid', {
      message: 'The document has no user model.',
      fix: 'Add one: specset add User username:string:unique password:password',
    });
  }
  const { model, username, password } = accounts.fields;
  if (texts.has(password)) {
    throw new UsageError('The password is read from a prompt or standard input, never from --set.');
  }
  texts.set(username, name);
  // Validate the other fields first, so that nobody types a password in vain.
  await parseUserValues(model, texts, [password], { schemas, store });
  texts.set(password, await readPassword());
  const values = await parseUserValues(model, texts, [], { schemas, store });
  await accounts.createUser(values, { admin }).catch(rethrowAsSetupError);
}

async function createUser(name: string, flags: CreateUserFlags): Promise<void> {
  const { admin, set = [] } = flags;
  const texts = new Map(set.map(parseAssignment));
  const options = await loadProject('.', overridesOf(flags));
  const app = await buildApp({ ...options, logger: false }, {});
  try {
    await addUser(app.specset.runtime, name, texts, admin);
  } finally {
    await app.close();
  }
  console.log(`Created the ${admin ? 'admin' : 'user'} "${printable(name)}".`);
}

export function createUserCommand(): Command {
  return newCommand('createuser', 'make a user, with a password from a prompt or standard input', [
    'specset createuser ada --admin --set email=ada@example.com',
    'specset createuser deploy < password.txt',
  ])
    .argument('<username>', 'what the user signs in with')
    .option('--admin', 'make the user an admin')
    .option('--set <field=value>', 'give another field a value (repeatable)', collectRepeated)
    .addOption(databaseOption())
    .addOption(documentOption())
    .action(createUser);
}
