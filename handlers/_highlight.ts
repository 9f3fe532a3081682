import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import hljs from 'highlight.js/lib/core';
import javascript from 'highlight.js/lib/languages/javascript';
import python from 'highlight.js/lib/languages/python';
import sql from 'highlight.js/lib/languages/sql';
import typescript from 'highlight.js/lib/languages/typescript';
import { html, type Html, type Row } from 'specset';

/** Colouring blocks the event loop, so longer code is shown plain. */
const MAX_COLOURED_LENGTH = 20_000;

for (const [name, grammar] of Object.entries({ javascript, python, sql, typescript })) {
  hljs.registerLanguage(name, grammar);
}

function theme(name: string): Html {
  const path = createRequire(import.meta.url).resolve(`highlight.js/styles/${name}.min.css`);
  return html.raw(readFileSync(path, 'utf8'));
}

const THEMES = { friendly: theme('github'), monokai: theme('monokai') };

function coloured({ code, language }: Row<'Snippet'>): Html {
  if (language === 'text' || code.length > MAX_COLOURED_LENGTH) return html`${code}`;
  return html.raw(hljs.highlight(code, { language }).value);
}

function lineNumbers(code: string): Html {
  const numbers = code.split('\n').map((_, index) => index + 1);
  return html`<pre aria-hidden="true" style="opacity: 0.5; text-align: right">
${numbers.join('\n')}</pre>`;
}

export function highlightedPage(snippet: Row<'Snippet'>): Html {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${snippet.title || 'Snippet'}</title>
      <style>
        ${THEMES[snippet.style]}
      </style>
      <body class="hljs" style="font-family: sans-serif; margin: 1.5rem">
        ${snippet.title && html`<h1>${snippet.title}</h1>`}
        <main style="display: flex; gap: 1rem">
          ${snippet.linenos && lineNumbers(snippet.code)}
          <pre><code>${coloured(snippet)}</code></pre>
        </main>
      </body>
    </html>`;
}
