// Installs and builds what is missing or stale, so that a fresh clone needs no other command.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isStale = (product, sources) =>
  sources.some((source) => changedAt(source) > changedAt(product));
const run = (command) => execSync(command, { stdio: 'inherit' });

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) run('npm ci --include=dev');

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
if (isStale('dist/.built', ['tsconfig.json', ...sources])) run('npm run build');
