import { serve, settings } from '../shared.js';
import { createPastebin } from './app.js';

await serve(await createPastebin(settings));
