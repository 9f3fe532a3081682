import type { Schema } from '../document/json-schema.js';
import type { Direction } from './graph.js';
import { Sampler } from './sampling/sampler.js';

/** A small value that passes the schema, the same each time. It uses the schema's own examples. */
export function sample(schema: Schema, direction: Direction): unknown {
  return new Sampler(direction).sample(schema);
}
