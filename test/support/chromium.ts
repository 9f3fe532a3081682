import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { describeWithProgram } from './programs.js';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
];

type OpenPage = (options?: BrowserContextOptions) => Promise<Page>;

/** A suite in Chromium. A test fails if its page throws, breaks its CSP or asks another host. */
export function describeInChromium(title: string, tests: (openPage: OpenPage) => void): void {
  describeWithProgram(
    title,
    ['chromium', 'chromium-browser', 'google-chrome'],
    (executablePath) => {
      let browser: Browser;
      beforeAll(async () => {
        browser = await chromium.launch({ executablePath, args: FLAGS });
      });
      afterAll(() => browser.close());
      tests(async (options) => {
        const context = await browser.newContext(options);
        const page = await context.newPage();
        const complaints: string[] = [];
        await context.route(
          (url) => url.hostname !== '127.0.0.1',
          (route) => {
            complaints.push(`asked for ${route.request().url()}`);
            return route.abort();
          },
        );
        page.on('pageerror', (error) => complaints.push(error.message));
        page.on(
          'console',
          (line) => line.text().includes('Content Security Policy') && complaints.push(line.text()),
        );
        onTestFinished(async () => {
          await context.close();
          expect(complaints).toEqual([]);
        });
        return page;
      });
    },
  );
}
