// What the tests in a browser share. tests/e2e/test_web_page.py starts the servers, lays out the
// inputs in the working folder, and runs each file of tests.
import assert from 'node:assert/strict';
import {createHash} from 'node:crypto';
import {mkdirSync, readdirSync, renameSync, statSync} from 'node:fs';
import {resolve} from 'node:path';
import {after, test} from 'node:test';
import {setTimeout as sleep} from 'node:timers/promises';
import {
  awaitDrawn,
  awaitResults,
  awaitStart,
  FIREFOX_DOWNLOADS,
  IS_FIREFOX,
  launch,
  newPage,
  press,
} from './browser.mjs';
import {assertCommandMakes, pack, unpack} from './command.mjs';
import {FaultyProxy} from './proxy.mjs';
/** @import {BrowserContextOptions, Page} from 'playwright-core' */

export const {WEB_URL = '', WEB_URL_WITH_TOKENS = ''} = process.env;
export const RESULT = '.result canvas';
export const browser = await launch();
after(() => browser.close());

/**
 * A test that also fails if the page throws, breaks its policy, or asks another server for anything.
 * @param {string} name
 * @param {(page: Page, proxy: FaultyProxy) => Promise<void>} steps
 * @param {{server?: string, needsChromium?: boolean} & BrowserContextOptions} options
 */
export function scenario(name, steps, {server = WEB_URL, needsChromium, ...options} = {}) {
  test(name, {skip: needsChromium && IS_FIREFOX}, async () => {
    const page = await newPage(browser, {viewport: {width: 1100, height: 700}, ...options});
    const proxy = await FaultyProxy.start(server);
    /** @type {string[]} */
    const faults = [];
    page.on('pageerror', (error) => faults.push(String(error)));
    page.on('console', (message) => {
      if (/Content Security Policy|Trusted|WebGL: /.test(message.text()))
        faults.push(message.text());
    });
    page.on('request', (request) => {
      if (!request.url().replace('blob:', '').startsWith(proxy.url)) faults.push(request.url());
    });
    try {
      await page.goto(proxy.url);
      await awaitStart(page);
      await steps(page, proxy);
      assert.deepEqual(faults, []);
    } catch (error) {
      // A screenshot itself breaks the policy in Firefox.
      const failure = faults.length > 0 ? new Error(faults.join('\n'), {cause: error}) : error;
      if (process.env.WEB_PICTURES)
        await page.screenshot({path: `${process.env.WEB_PICTURES}/${name.slice(0, 24)}.png`});
      throw failure;
    } finally {
      await page.context().close();
      await proxy.stop();
    }
  });
}

/** Opens the parts of the page that are a step away. */
export async function unfold(/** @type {Page} */ page, /** @type {string[]} */ ...summaries) {
  for (const hasText of summaries) {
    const closed = page.locator('details:not([open]) > summary', {hasText});
    if (await closed.count()) await closed.click();
  }
}

/** Sets the controls for a job of many minutes. */
export async function chooseSlowJob(/** @type {Page} */ page) {
  await pick(page, 'gravel');
  await page.locator('#size').selectOption('2048');
  await unfold(page, 'Method');
  await page.locator('#method').selectOption('quilt');
  await page.getByLabel('Patch size').fill('8');
  await page.getByLabel('Exhaustive').selectOption('true');
}

/** @type {(page: Page, name: string) => Promise<void>} */
export async function pick(page, name) {
  await press(page, name);
  await page.locator('#sample-caption', {hasText: name}).waitFor();
}

/** @type {(page: Page, ...paths: string[]) => Promise<void>} */
export async function dropFiles(page, ...paths) {
  // A test can give Firefox neither a drop nor a folder.
  if (IS_FIREFOX) {
    const files = paths.map((path) => (statSync(path).isDirectory() ? pack(path) : path));
    return page.locator('#open-files-input').setInputFiles(files);
  }
  const session = await page.context().newCDPSession(page);
  const data = {items: [], files: paths.map((path) => resolve(path)), dragOperationsMask: 1};
  for (const type of /** @type {const} */ (['dragEnter', 'dragOver', 'drop'])) {
    await session.send('Input.dispatchDragEvent', {type, x: 600, y: 300, data});
  }
}

/** @type {(page: Page, name: string) => Promise<void>} */
export const chooseRadio = (page, name) => page.getByRole('radio', {name, exact: true}).check();

/** @type {(page: Page, words: string | RegExp, selector?: string) => Promise<void>} */
export const awaitText = (page, words, selector = 'body') =>
  page.locator(selector).getByText(words).first().waitFor();

export async function make(/** @type {Page} */ page, button = 'Make texture') {
  const before = await page.locator('.result').elementHandles();
  await press(page, button);
  await before[0]?.waitForElementState('hidden');
  await awaitResults(page);
}

/**
 * Saves what a button downloads, and returns its path.
 * @type {(page: Page, id: string, folder: string) => Promise<string>}
 */
export const save = (page, id, folder) => saveFrom(page, () => page.locator(id).click(), folder);

/** @type {(page: Page, action: () => Promise<void>, folder: string) => Promise<string>} */
export async function saveFrom(page, action, folder) {
  if (IS_FIREFOX) return saveInFirefox(page, action, folder);
  const [download] = await Promise.all([page.waitForEvent('download'), action()]);
  const path = `${folder}/${download.suggestedFilename()}`;
  await download.saveAs(path);
  return path;
}

/** Playwright does not hear of its downloads. @type {typeof saveFrom} */
async function saveInFirefox(_, action, folder) {
  for (const one of [FIREFOX_DOWNLOADS, folder]) mkdirSync(one, {recursive: true});
  await action();
  for (let tries = 0; tries < 1200; ++tries) {
    await sleep(100);
    const [name, ...parts] = readdirSync(FIREFOX_DOWNLOADS);
    const path = `${FIREFOX_DOWNLOADS}/${name}`;
    if (!name || parts.length > 0 || name.endsWith('.part') || !statSync(path).size) continue;
    renameSync(path, `${folder}/${name}`);
    return `${folder}/${name}`;
  }
  return assert.fail('nothing was downloaded');
}

/** Runs the page's command line, checks that it makes the files of the download, and returns it. */
export async function checkCommand(/** @type {Page} */ page) {
  await unfold(page, 'Export');
  if (await page.locator('#save-inputs').isVisible())
    unpack(await save(page, '#save-inputs', '.'), '.');
  const path = await save(page, '#download', 'downloads');
  await page.locator('#copy').click();
  await awaitText(page, 'Copied');
  const command = await page.evaluate(() => navigator.clipboard.readText());
  assertCommandMakes(command, path);
  return command;
}

/**
 * The mean over a part of a pane, whose sides are shares of the pane's, with these weights for red,
 * green and blue.
 * @type {(page: Page, selector: string, part: number[], weights?: number[]) => Promise<number>}
 */
export async function brightness(page, selector, part, weights = [1 / 3, 1 / 3, 1 / 3]) {
  await awaitDrawn(page);
  return page.locator(selector).evaluate(
    (/** @type {HTMLCanvasElement} */ canvas, [shares, [red, green, blue]]) => {
      const [x, y, width, height] = shares.map(
        (share, i) => share * (i % 2 ? canvas.height : canvas.width),
      );
      const data = canvas.getContext('2d')?.getImageData(x, y, width, height).data ?? [];
      let sum = 0;
      for (let i = 0; i < data.length; i += 4)
        sum += red * data[i] + green * data[i + 1] + blue * data[i + 2];
      return sum / (data.length / 4);
    },
    [part, weights],
  );
}

/**
 * A digest of what each of these panes shows.
 * @type {(page: Page, selector: string) => Promise<string[]>}
 */
export async function pixels(page, selector) {
  await awaitDrawn(page);
  const urls = await page
    .locator(selector)
    .evaluateAll((/** @type {HTMLCanvasElement[]} */ all) => all.map((one) => one.toDataURL()));
  return urls.map((url) => createHash('sha256').update(url).digest('hex'));
}
