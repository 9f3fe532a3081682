#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { SetupError } from '../document/diagnostics.js';
import { serveCommand } from './serve.js';

const manifest = new URL('../../package.json', import.meta.url);
const { version, description } = JSON.parse(readFileSync(manifest, 'utf8')) as Record<
  string,
  string
>;

const program = new Command('specset').description(description!).version(version!);
program.addCommand(serveCommand());

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof SetupError ? error.message : error);
  process.exit(1);
}
