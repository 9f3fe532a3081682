import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

/** The arguments of `node` for a file in contenders/, which takes its settings as JSON. */
export const contender = (file, settings = {}) => [
  join(import.meta.dirname, '../contenders', file),
  JSON.stringify(settings),
];

/** A process that serves on loopback. Linux's /proc tells what it uses. */
class Server {
  constructor(child, origin) {
    this.child = child;
    this.origin = origin;
  }

  async send({ method = 'GET', url, headers, json }) {
    const request = httpRequest(this.origin + url, { method, headers, agent: false });
    const [response] = await once(request.end(JSON.stringify(json)), 'response');
    return { status: response.statusCode, body: await text(response) };
  }

  /** Of all its threads, so the garbage collector's count too. */
  cpuMicroseconds() {
    const threads = `/proc/${this.child.pid}/task`;
    const nanoseconds = (id) => parseInt(readFileSync(`${threads}/${id}/schedstat`, 'utf8'));
    return readdirSync(threads).reduce((sum, id) => sum + nanoseconds(id), 0) / 1000;
  }

  /** Resident memory in MB. */
  memory() {
    const status = readFileSync(`/proc/${this.child.pid}/status`, 'utf8');
    const megabytes = (name) => parseInt(status.split(`${name}:`)[1]) / 1024;
    return { now: megabytes('VmRSS'), peak: megabytes('VmHWM') };
  }

  async stop() {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}

/** Runs `node` with these arguments, and waits for it to print its address. */
export function startServer(args, cwd) {
  const env = { ...process.env, NODE_ENV: 'production' };
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const errors = text(child.stderr);
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(chunk) ?? [];
      if (origin) resolve(new Server(child, origin));
    });
    child.on('exit', async () => reject(new Error(`${args[0]} ended:\n${await errors}`)));
  });
}

/** Starts a server for each list of arguments, and stops them all when `work` is done. */
export async function withServers(commands, work) {
  const servers = [];
  try {
    for (const args of commands) servers.push(await startServer(args));
    return await work(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
