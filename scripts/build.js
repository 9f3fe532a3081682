// Compiles src/ to dist/, and copies the files that are served as they are.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { bundle } from './bundle.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--emitDeclarationOnly'], { stdio: 'inherit' });
await bundle();
cpSync('src/pages/static', 'dist/pages/static', { recursive: true });
chmodSync('dist/cli/main.js', 0o755);
// scripts/setup.js reads this file's time to tell whether the build is whole and current.
writeFileSync('dist/.built', '');
