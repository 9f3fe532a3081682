import { readFileSync } from 'node:fs';
import { compare } from '../harness/compare.js';
import { contender } from '../harness/servers.js';
import { outsideFile } from '../harness/skip.js';

export function post(settings) {
  const document = outsideFile(settings, 'bench/orders.json');
  const request = JSON.parse(readFileSync(outsideFile(settings, 'bench/order-request.json')));
  const { headers, json } = request;
  const wrongBodies = [
    { ...json, email: 'nobody' },
    { ...json, due: 'soon' },
    { ...json, lines: [] },
    { ...json, lines: [{ ...json.lines[0], sku: 'mug' }] },
  ];
  const refused = [
    { url: '/shops/0/orders' },
    { url: '/shops/7/orders?notify=perhaps' },
    { headers: { ...headers, 'x-channel': 'fax' } },
    ...wrongBodies.map((body) => ({ json: body })),
  ].map((change) => [400, change]);
  const contenders = Object.entries({
    'Hand-written Fastify': 'orders/fastify.js',
    specset: 'orders/specset.js',
    'fastify-openapi-glue': 'orders/glue.js',
    'Bare `node:http`': 'orders/node.js',
  }).map(([name, file]) => ({ name, command: contender(file, { document }) }));
  return compare({ title: 'A validated POST', contenders, request, refused }, settings);
}
