import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { setupError, type SetupError } from '../../document/diagnostics.js';

const MAX_BYTES = 4096;

const passwordError = (message: string): SetupError =>
  setupError('password_unreadable', {
    message,
    fix: 'Type it twice at the prompt, or send it to standard input as one line of UTF-8.',
  });

async function readFromPrompt(): Promise<string> {
  // Readline handles line editing as usual, but its echo is discarded to hide the password.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(question);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw passwordError('No password was given.');
    return line.value;
  };
  try {
    const password = await ask('Password: ');
    if (password !== (await ask('Password again: '))) {
      throw passwordError('The two passwords differ.');
    }
    return password;
  } finally {
    reader.close();
  }
}

async function readFromStdin(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_BYTES) {
      throw passwordError(`The password is over ${MAX_BYTES} bytes long.`);
    }
  }
  if (!isUtf8(bytes)) throw passwordError('Standard input is not UTF-8.');
  const password = new TextDecoder().decode(bytes).replace(/\r?\n$/, '');
  if (password.includes('\n')) throw passwordError('Standard input holds more than one line.');
  return password;
}

/**
 * Reads from a prompt or standard input. An argument would be visible to other users of the
 * machine, and stay in the shell history.
 */
export async function readPassword(): Promise<string> {
  const password = await (process.stdin.isTTY ? readFromPrompt() : readFromStdin());
  if (password === '') throw passwordError('The password is empty.');
  return password;
}
