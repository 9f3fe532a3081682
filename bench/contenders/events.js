import { createApp } from '../../dist/index.js';
import { serve, settings } from './shared.js';

await serve(await createApp({ ...settings, logger: false }));
