import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  // Handlers and examples import the package by name, as a user's would.
  resolve: {
    alias: { 'specset/testing': source('testing/index.ts'), specset: source('index.ts') },
  },
  test: {
    include: ['test/**/*.test.ts'],
    // Many tests wait for a process of their own, so two workers pay even on two cores.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
