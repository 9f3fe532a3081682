import Fastify from 'fastify';
import { serve } from '../shared.js';
import { placeOrder, routeSchemas } from './orders.js';

const app = Fastify({ logger: false });
app.post('/shops/:shopId/orders', { schema: routeSchemas() }, ({ params, body }, reply) => {
  reply.code(201).send(placeOrder(params.shopId, body));
});
await serve(app);
