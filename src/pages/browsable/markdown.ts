import MarkdownIt from 'markdown-it';
import { html, type Html } from '../../http/html.js';

const markdown = new MarkdownIt({ html: false, linkify: true });
markdown.linkify.set({ fuzzyLink: false, fuzzyEmail: false });
markdown.validateLink = (url) => /^(https?:|mailto:|[^:]*([/?#]|$))/i.test(url);

// An image would come from another host, so its text stands in for it.
markdown.renderer.rules.image = (tokens, index) => html`${tokens[index]!.content}`.toString();

markdown.core.ruler.push('fit_page', ({ tokens }) => {
  for (const token of tokens) {
    // The page has its own `h1`, and its Content Security Policy forbids the inline styles that
    // align table cells.
    if (token.tag === 'h1') token.tag = 'h2';
    token.attrs = token.attrs?.filter(([name]) => name !== 'style') ?? null;
  }
});

/** The cache needs no limit, because only the document's own texts are rendered. */
const rendered = new Map<string, Html>();

/** Longer descriptions are folded after their first paragraph, to keep the answer in sight. */
const FOLD_LENGTH = 600;

function render(text: string): Html {
  const markup = markdown.render(text);
  if (text.length <= FOLD_LENGTH) return html.raw(markup);
  const lead = /^<p>.*?<\/p>/s.exec(markup)?.[0] ?? '';
  const rest = markup.slice(lead.length).trim();
  return html`${html.raw(lead)}${
    rest &&
    html`<details>
      <summary>Read more</summary>
      ${html.raw(rest)}
    </details>`
  }`;
}

export function prose(text: string | undefined): Html | undefined {
  if (!text?.trim()) return undefined;
  if (!rendered.has(text)) rendered.set(text, html`<div class="prose">${render(text)}</div>`);
  return rendered.get(text);
}
