export type { CallOptions, RequestOptions, TestClient } from './client.js';
export { createTestClient, type TestOptions } from './create.js';
export type { TestResponse } from './response.js';
