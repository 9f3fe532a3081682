import { describe, expect, it } from 'vitest';
import type { Exchange } from '../../src/http/exchange.js';
import { content, integer, object, responderFor, type Options } from './responding.js';

const [JSON_TYPE, XML, CSV, HTML] = [
  'application/json',
  'application/xml',
  'text/csv',
  'text/html',
];
const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';

async function chooser(offers: string[], options?: Options) {
  const responses = { 200: content(object({ id: integer }), ...offers) };
  const { responder, operation } = await responderFor(responses, options);
  return (accept?: string, format?: string) =>
    responder.negotiate(accept, format, { operation } as Exchange);
}

describe('Accept', () => {
  it.each([
    [undefined, JSON_TYPE],
    ['', JSON_TYPE],
    ['nonsense', JSON_TYPE],
    ['*; q=.2', JSON_TYPE],
    ['text/*', CSV],
    ['Application/XML; charset=utf-8', XML],
    ['text/csv, application/xml', XML],
    ['*/*, text/csv', CSV],
    ['application/json;q=0.4, text/csv;q=0.5', CSV],
    ['application/json;q=0, */*', XML],
    ['application/*;q=0, application/xml;q=0.1', XML],
    ['text/csv;note="a,application/json;q=1"', CSV],
    [BROWSER, XML],
  ])('%s gets %s', async (accept, mediaType) => {
    const choose = await chooser([JSON_TYPE, XML, CSV]);
    expect(choose(accept)).toEqual({ mediaType, indent: 0, browsable: false });
  });

  it.each(['image/png', '*/*;q=0', 'application/json;q=0, */*'])('refuses %s', async (accept) => {
    const choose = await chooser([JSON_TYPE]);
    expect(() => choose(accept)).toThrow(
      expect.objectContaining({ status: 406, code: 'not_acceptable' }),
    );
  });

  it.each([
    ['4', 4],
    ['"2"', 2],
    ['9999', 8],
    ['-1', 0],
    ['x', 0],
  ])('reads indent=%s as %i', async (text, indent) => {
    expect((await chooser([JSON_TYPE]))(`${JSON_TYPE}; indent=${text}`).indent).toBe(indent);
  });

  it('never refuses for an operation without content', async () => {
    const choose = await chooser([]);
    expect(choose('image/png')).toEqual({ mediaType: undefined, indent: 0, browsable: false });
    expect(choose(undefined, 'xml').mediaType).toBeUndefined();
  });

  it('remembers a bounded number of headers', async () => {
    const choose = await chooser([JSON_TYPE]);
    const first = choose('*/*');
    expect(choose('*/*')).toBe(first);
    for (let index = 0; index < 100; index++) choose(`*/*;n=${index}`);
    expect(choose('*/*')).not.toBe(first);
  });
});

it('lets a format name win over Accept', async () => {
  const choose = await chooser(['application/vnd.item+json', CSV, 'image/*']);
  expect(choose(CSV, 'json').mediaType).toBe('application/vnd.item+json');
  expect(choose(undefined, 'png').mediaType).toBe('image/png');
  for (const format of ['xml', 'api', '__proto__']) {
    expect(() => choose(undefined, format)).toThrow(
      'That format is not available. Available: json, csv.',
    );
  }
});

it.each([
  [[XML, JSON_TYPE], BROWSER, undefined, JSON_TYPE, true],
  [[XML], HTML, undefined, XML, true],
  [[], BROWSER, undefined, undefined, true],
  [['*/*'], BROWSER, undefined, '*/*', true],
  [[JSON_TYPE], 'text/html, */*', undefined, JSON_TYPE, true],
  [[JSON_TYPE], 'text/html, application/json', undefined, JSON_TYPE, false],
  [[JSON_TYPE], 'text/html;q=0.5, */*', undefined, JSON_TYPE, false],
  [[JSON_TYPE], 'text/*, */*;q=0.1', undefined, JSON_TYPE, false],
  [[JSON_TYPE], BROWSER, 'json', JSON_TYPE, false],
  [[JSON_TYPE, HTML], BROWSER, undefined, HTML, false],
  [[HTML, JSON_TYPE], BROWSER, 'api', JSON_TYPE, true],
  [['image/png'], BROWSER, undefined, 'image/png', false],
  [[CSV], BROWSER, undefined, CSV, false],
  [['text/event-stream'], BROWSER, undefined, 'text/event-stream', false],
  [['image/png'], undefined, 'api', 'image/png', true],
])(
  'offering %j to %s (format %s) gives %s, browsable: %s',
  async (offers, accept, format, mediaType, browsable) => {
    const choose = await chooser(offers, { browsable: true });
    expect(choose(accept, format)).toEqual({ mediaType, indent: 0, browsable });
  },
);

it('can be replaced', async () => {
  const lenient = await chooser([JSON_TYPE, CSV], {
    negotiate: (offers, preferred) => preferred ?? offers[1],
  });
  expect(lenient('image/png').mediaType).toBe(CSV);
  expect(lenient('application/json;indent=2').indent).toBe(2);
  expect(await chooser([CSV], { negotiate: () => undefined })).toThrow('Available: text/csv.');
  expect(await chooser([CSV], { negotiate: () => XML })).toThrow('which items.list does not offer');
});
