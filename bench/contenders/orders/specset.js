import { createApp } from '../../../dist/index.js';
import { serve, settings } from '../shared.js';
import { placeOrder } from './orders.js';

const operations = { createOrder: ({ params, body }) => placeOrder(params.shopId, body) };
await serve(await createApp({ document: settings.document, operations, logger: false }));
