import { expect, it } from 'vitest';
import { html } from '../../src/http/html.js';

const risky = `<a href="x">'&`;
const escaped = '&lt;a href=&quot;x&quot;&gt;&#39;&amp;';

it.each([
  [html`<p title="${risky}">${risky}</p>`, `<p title="${escaped}">${escaped}</p>`],
  [html`${[html`<i>${1}</i>`, ['<', 0]]}`, '<i>1</i>&lt;0'],
  [html`${null}${undefined}${false}${true}`, 'true'],
  [html`${html.raw('<br>')}${new Date(0)}`, '<br>1970-01-01T00:00:00.000Z'],
  [html`${{ toString: () => '<b>' }}`, '&lt;b&gt;'],
])('escapes all but markup: %s', (markup, expected) => {
  expect(String(markup)).toBe(expected);
});

// prettier-ignore
it.each([
  [html`<a id=${'x onclick=go()'}>`, '<a id="x onclick=go()">'],
  [html`<a href=/a/${'b c'}/${1} id=${''} hidden>`, '<a href="/a/b c/1" id="" hidden>'],
  [html`<a href=/a?q=${'b c'}>`, '<a href="/a?q=b c">'],
  [html`<a href="?q=${'b c'}" ${'hidden'}>it's n=${1}</a>`, `<a href="?q=b c" hidden>it's n=1</a>`],
  [html`<input value=${1}/><b id=${2}>`, '<input value="1"/><b id="2">'],
  [html`<a id="a"${html.raw(' hidden')}>`, '<a id="a" hidden>'],
])('quotes an attribute that has no quotes: %s', (markup, expected) => {
  expect(String(markup)).toBe(expected);
});
