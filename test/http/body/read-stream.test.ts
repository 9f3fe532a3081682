import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { readBytes } from '../../../src/http/body/read-stream.js';
import { nextBatch } from '../../../src/util/event-loop-batch.js';

/** Sends the headers with the start of a body of five bytes, and begins to read it. */
async function begin(start: string, limit = 5) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const socket = connect((server.address() as AddressInfo).port, '127.0.0.1');
  onTestFinished(() => void (socket.destroy(), server.close()));
  socket.write(`POST / HTTP/1.1\r\nhost: x\r\ncontent-length: 5\r\n\r\n${start}`);
  const [content] = (await once(server, 'request')) as [IncomingMessage];
  const reading = readBytes({ headers: content.headers, content }, limit);
  const outcome = reading.then(String, ({ status }) => status);
  await nextBatch();
  return { socket, outcome };
}

it.each([
  ['with its headers', 'hello', ''],
  ['in two pieces', 'he', 'llo'],
  ['after its headers', '', 'hello'],
])('reads a body that comes %s', async (_how, start, rest) => {
  const { socket, outcome } = await begin(start);
  socket.write(rest);
  expect(await outcome).toBe('hello');
});

it('refuses a body that is cut short, and one that is whole but too large', async () => {
  const { socket, outcome } = await begin('he');
  socket.destroy();
  expect(await outcome).toBe(400);
  expect(await (await begin('hello', 4)).outcome).toBe(413);
});
