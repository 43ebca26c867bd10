// A browser on the web page, for its tests and its screenshot.
import {execFileSync} from 'node:child_process';
import {resolve} from 'node:path';
import playwright, {chromium} from 'playwright-core';
/** @import {Browser, BrowserContextOptions, Page} from 'playwright-core' */

export const IS_FIREFOX = process.env.WEB_BROWSER === 'firefox';
export const FIREFOX_DOWNLOADS = resolve('firefox');

const pathOf = (/** @type {string} */ program) =>
  execFileSync('sh', ['-c', `command -v ${program}`])
    .toString()
    .trim();

/** Playwright drives a Firefox that is not its own build only through WebDriver BiDi. */
const launchFirefox = () =>
  /** @type {{_bidiFirefox: typeof chromium}} */ (
    /** @type {unknown} */ (playwright)
  )._bidiFirefox.launch({
    executablePath: pathOf('firefox-esr'),
    // It has WebGL only on a display.
    headless: false,
    firefoxUserPrefs: {
      'dom.events.testing.asyncClipboard': true,
      'webgl.force-enabled': true,
      'browser.download.folderList': 2,
      'browser.download.dir': FIREFOX_DOWNLOADS,
      'browser.download.alwaysOpenPanel': false,
    },
  });

export const launch = () => (IS_FIREFOX ? launchFirefox() : launchChromium());

const launchChromium = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? pathOf('chromium'),
    args: [
      '--disable-quic',
      '--use-angle=swiftshader',
      '--enable-unsafe-swiftshader',
      // With WebGL alone on the software GPU, pages draw several times as fast.
      '--disable-gpu-compositing',
      '--disable-accelerated-2d-canvas',
    ],
  });

/**
 * @param {Browser} browser
 * @param {BrowserContextOptions} options
 */
export async function newPage(browser, options) {
  const context = await browser.newContext({
    ...options,
    locale: 'en-GB',
    permissions: IS_FIREFOX ? [] : ['clipboard-read', 'clipboard-write'],
  });
  // Only a hang comes near it, even on a loaded machine.
  context.setDefaultTimeout(Number(process.env.WEB_TIMEOUT ?? 120_000));
  return context.newPage();
}

/** Waits until the page can be used, or asks for a token. */
export const awaitStart = (/** @type {Page} */ page) =>
  page.locator('#settings:not([inert]), dialog[open]').first().waitFor();

/** Waits for the panes to show what the page's model holds. */
export async function awaitDrawn(/** @type {Page} */ page) {
  await page.locator('canvas[aria-busy=true]').first().waitFor({state: 'detached'});
  await nextFrame(page);
}

/**
 * @param {Page} page
 * @param {string} name
 */
export const press = (page, name) => page.getByRole('button', {name, exact: true}).click();

/**
 * Waits for this many results, and for them to be drawn. Throws if the page shows an error.
 * @param {Page} page
 */
export async function awaitResults(page, count = 1) {
  const failures = page.locator('#error:visible, .stage.bad');
  await page
    .locator('.result:has(.status[hidden])')
    .nth(count - 1)
    .or(failures)
    .first()
    .waitFor({state: 'attached'});
  if (await failures.count()) throw new Error(await failures.first().innerText());
  await nextFrame(page);
}

export const nextFrame = (/** @type {Page} */ page) =>
  page.evaluate(
    () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))),
  );

/**
 * Drags through points that are shares of an element's box.
 * @param {Page} page
 * @param {string} selector
 * @param {number[][]} points
 */
export async function drag(page, selector, ...points) {
  await awaitDrawn(page);
  const box = await page.locator(selector).first().boundingBox();
  if (!box) throw new Error(`${selector} is hidden`);
  for (const [index, [x, y]] of points.entries()) {
    await page.mouse.move(box.x + x * box.width, box.y + y * box.height);
    if (index === 0) await page.mouse.down();
  }
  await page.mouse.up();
  await nextFrame(page);
}
