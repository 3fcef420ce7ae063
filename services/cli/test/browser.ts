import { findChromium, testNeeding } from './programs';

const CHROMIUM = findChromium();

export const browserTest = testNeeding('chromium', CHROMIUM);

/**
 * Returns a function that opens a page in real Chromium, with storage of its own and any options of a Playwright
 * context. The browser starts with the first page, and closes after the suite.
 */
export function pages() {
  let browser;
  afterAll(async () => (await browser)?.close());
  return async (options = {}) => {
    browser ??= jest.requireActual('playwright-core').chromium.launch({ executablePath: CHROMIUM });
    return (await (await browser).newContext(options)).newPage();
  };
}
