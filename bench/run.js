// Measures specset beside its peers, and prints the tables of docs/performance.md.
import { execSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { memory, pastebinCases } from './cases/pastebin.js';
import { post } from './cases/post.js';
import { scale } from './cases/scale.js';
import { startUp } from './cases/start-up.js';
import { Skip } from './harness/skip.js';

const CASES = { post, ...pastebinCases, scale, 'start-up': startUp, memory };
const USUAL = Object.keys(CASES).filter((name) => name !== 'memory');
const USAGE = `Usage: npm run bench -- [CASE...] [--data FOLDER] [--rounds 9] [--seconds 1]
Cases: ${USUAL.join(', ')}; and, only by name, memory (five minutes).`;

function readCommandLine() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      data: { type: 'string', default: process.env.BENCH_DATA ?? '../shared/data' },
      rounds: { type: 'string', default: '9' },
      seconds: { type: 'string', default: '1' },
    },
  });
  const unknown = positionals.find((name) => !Object.hasOwn(CASES, name));
  if (unknown) throw new Error(`There is no case "${unknown}".`);
  const count = (flag) => {
    if (/^[1-9]\d*$/.test(values[flag])) return Number(values[flag]);
    throw new Error(`--${flag} must be a whole number above 0.`);
  };
  return {
    names: positionals.length > 0 ? positionals : USUAL,
    data: resolve(values.data),
    rounds: count('rounds'),
    seconds: count('seconds'),
  };
}

function installPeers() {
  const folder = import.meta.dirname;
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  if (Object.keys(dependencies).every((name) => existsSync(join(folder, 'node_modules', name)))) {
    return;
  }
  execSync('npm ci --ignore-scripts', { cwd: folder, stdio: ['ignore', 2, 2] });
}

async function report(name, settings) {
  const scratch = mkdtempSync(join(tmpdir(), 'specset-bench-'));
  try {
    return await CASES[name]({ ...settings, scratch });
  } catch (error) {
    if (error instanceof Skip) return `The case \`${name}\` is skipped: ${error.message}`;
    throw error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

let command;
try {
  command = readCommandLine();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}
const { names, ...settings } = command;
installPeers();
console.log(
  `Node ${process.versions.node} on ${cpus().length} cores (${cpus()[0].model.trim()}); medians of ${settings.rounds} rounds of ${settings.seconds} s.`,
);
for (const name of names) console.log(`\n${await report(name, settings)}`);
