// The limit: one route, Ajv, and nothing else. The answer is not cut to its schema.
import { createServer } from 'node:http';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { serve } from '../shared.js';
import { placeOrder, routeSchemas } from './orders.js';

const TARGET = /^\/shops\/([1-9]\d*)\/orders(?:\?notify=(?:true|false))?$/;
const isOrder = addFormats(new Ajv()).compile(routeSchemas().body);

function answer(request, text) {
  const target = TARGET.exec(request.url);
  const channel = request.headers['x-channel'];
  if (!target || (channel !== 'web' && channel !== 'till')) return undefined;
  const body = JSON.parse(text);
  return isOrder(body) ? placeOrder(Number(target[1]), body) : undefined;
}

const server = createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const order = answer(request, String(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
    const payload = JSON.stringify(order ?? {});
    response.writeHead(order ? 201 : 400, {
      'content-type': 'application/json; charset=utf-8',
      'content-length': Buffer.byteLength(payload),
    });
    response.end(payload);
  });
});
await serve(server);
