import { cpSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT, scratchFolder } from './servers.js';

/** A user's project, which imports the built package. It is removed with the test. */
export function userProject(fixture?: string): string {
  const folder = realpathSync(scratchFolder());
  if (fixture) cpSync(join(ROOT, 'test/fixtures', fixture), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/specset'), 'junction');
  return folder;
}

const parsed = new Map<string, ts.SourceFile | undefined>();

/** A strict program. The packages' declarations are parsed once for all programs. */
export function programOf(files: readonly string[], more: ts.CompilerOptions = {}): ts.Program {
  const options = {
    target: ts.ScriptTarget.ES2023,
    lib: ['lib.es2023.d.ts'],
    module: ts.ModuleKind.NodeNext,
    types: [],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    ...more,
  };
  const host = ts.createCompilerHost(options);
  const getSourceFile: typeof host.getSourceFile = (name, ...rest) => {
    if (!name.endsWith('.d.ts') || !parsed.has(name)) {
      parsed.set(name, host.getSourceFile(name, ...rest));
    }
    return parsed.get(name);
  };
  return ts.createProgram(files, options, { ...host, getSourceFile });
}

/** Each error, with its file and the text of its line. */
export function errorsOf(program: ts.Program, folder: string) {
  return ts.getPreEmitDiagnostics(program).map(({ file, start = 0, messageText }) => ({
    file: file && relative(folder, file.fileName),
    line: file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line] ?? '',
    message: ts.flattenDiagnosticMessageText(messageText, '\n'),
  }));
}
