import type { Options } from 'specset';
import { errorHandler } from './handlers/_errors.js';

export default {
  users: { username: 'email' },
  errorHandler,
  cors: { origins: '*' },
} satisfies Options;
