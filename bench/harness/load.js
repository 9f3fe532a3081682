import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Skip } from './skip.js';

const CONNECTIONS = 32;
const SCRIPT = join(import.meta.dirname, 'load.lua');

function wireFormat({ method = 'GET', url, headers, json }, origin) {
  const body = JSON.stringify(json) ?? '';
  const length = body && { 'content-length': Buffer.byteLength(body) };
  const fields = Object.entries({ host: new URL(origin).host, ...headers, ...length });
  const lines = fields.map(([name, value]) => `${name}: ${value}`);
  return [`${method} ${url} HTTP/1.1`, ...lines, '', body].join('\r\n');
}

async function wrk(args) {
  try {
    const { stdout } = await promisify(execFile)('wrk', args);
    return JSON.parse(stdout.slice(stdout.lastIndexOf('{')));
  } catch (error) {
    if (error.code === 'ENOENT') throw new Skip('it needs wrk, as from `apt install wrk`.');
    throw error;
  }
}

/** Sends the requests in turn, as fast as they are answered. Not one may fail. */
export async function load(server, requests, seconds) {
  const { origin } = server;
  const before = server.cpuMicroseconds();
  const outcome = await wrk([
    ...['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '10s', '-s', SCRIPT, origin],
    ...['--', ...requests.map((request) => wireFormat(request, origin))],
  ]);
  if (outcome.failed > 0) throw new Error(`${outcome.failed} requests failed under load.`);
  return {
    rate: (outcome.requests / outcome.microseconds) * 1e6,
    cpu: (server.cpuMicroseconds() - before) / outcome.requests,
    p50: outcome.p50 / 1000,
    p99: outcome.p99 / 1000,
  };
}
