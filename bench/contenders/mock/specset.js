import { createApp } from '../../../dist/index.js';
import { serve, settings } from '../shared.js';

await serve(await createApp({ document: settings.document, mock: true, logger: false }));
