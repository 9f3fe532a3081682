export type { CallOptions, RequestOptions, TestClient } from './client.js';
export { createTestClient, type TestOptions } from './create-client.js';
export type { TestResponse } from './test-response.js';
