import Fastify from 'fastify';
import glue from 'fastify-openapi-glue';
import { serve, settings } from '../shared.js';
import { placeOrder } from './orders.js';

const serviceHandlers = {
  createOrder({ params, body }, reply) {
    reply.code(201).send(placeOrder(params.shopId, body));
  },
};
const app = Fastify({ logger: false });
await app.register(glue, { specification: settings.document, serviceHandlers });
await serve(app);
