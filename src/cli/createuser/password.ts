import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { setupError, type SetupError } from '../../document/diagnostics.js';

const MAX_BYTES = 4096;

const refusal = (message: string): SetupError =>
  setupError('password_unreadable', {
    message,
    fix: 'Type it twice at the prompt, or send it to standard input as one line of UTF-8.',
  });

async function prompted(): Promise<string> {
  // Readline edits the line as usual, and its echo goes nowhere.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(question);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw refusal('No password was given.');
    return line.value;
  };
  try {
    const password = await ask('Password: ');
    if (password !== (await ask('Password again: '))) throw refusal('The two passwords differ.');
    return password;
  } finally {
    reader.close();
  }
}

async function piped(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_BYTES) throw refusal(`The password is over ${MAX_BYTES} bytes long.`);
  }
  if (!isUtf8(bytes)) throw refusal('Standard input is not UTF-8.');
  const password = new TextDecoder().decode(bytes).replace(/\r?\n$/, '');
  if (password.includes('\n')) throw refusal('Standard input holds more than one line.');
  return password;
}

/** Never an argument, which other users' processes and the shell's history would see. */
export async function readPassword(): Promise<string> {
  const password = await (process.stdin.isTTY ? prompted() : piped());
  if (password === '') throw refusal('The password is empty.');
  return password;
}
