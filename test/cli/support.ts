import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLI, scratchFolder } from '../support/servers.js';

export const DOCUMENT = 'openapi/openapi.yaml';

export const HEADER = "openapi: 3.1.0\ninfo: { title: Test, version: '1' }\n";

/** Runs a program to its end. A shell is used only for a `command` with no `args`. */
export async function run(
  cwd: string,
  command: string,
  args?: string[],
  input: string | Buffer = '',
) {
  const env = { ...process.env, DATABASE_URL: '', REDIS_URL: '' };
  const child = spawn(command, args ?? [], { cwd, env, shell: !args });
  const result = { code: 0, stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (result.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (result.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  [result.code] = await once(child, 'close');
  return result;
}

/** A scratch folder with these files, and the built command to run in it. */
export function project(files: Record<string, string | Buffer> = {}) {
  const folder = scratchFolder();
  const write = (path: string, content: string | Buffer) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  };
  for (const [path, content] of Object.entries(files)) write(path, content);
  return {
    folder,
    write,
    read: (path: string) => readFileSync(join(folder, path), 'utf8'),
    list: () => (readdirSync(folder, { recursive: true }) as string[]).sort(),
    specset: (line: string, input?: string | Buffer) =>
      run(folder, process.execPath, [CLI, ...line.split(' ').filter(Boolean)], input),
  };
}

/** A document with one model, given by the lines of its properties. */
export const modelDocument = (name: string, properties: string[], required: string[] = []) =>
  `${HEADER}paths: {}
components:
  schemas:
    ${name}:
      x-model: true
      required: [${required.join(', ')}]
      properties:
${properties.map((line) => `        ${line}\n`).join('')}`;
