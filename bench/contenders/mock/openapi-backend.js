import { createServer } from 'node:http';
import { OpenAPIBackend } from 'openapi-backend';
import { serve, settings } from '../shared.js';

const api = new OpenAPIBackend({ definition: settings.document, quick: true });
api.register({
  notFound: () => ({ status: 404, mock: {} }),
  validationFail: ({ validation }) => ({ status: 400, mock: validation.errors }),
  notImplemented: ({ operation }) => api.mockResponseForOperation(operation.operationId),
});
await api.init();

const server = createServer(async ({ method, url, headers }, response) => {
  const [path, query] = url.split('?');
  const { status, mock } = await api.handleRequest({ method, path, query, headers });
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(mock));
});
await serve(server);
