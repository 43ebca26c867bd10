// The page on a tablet that is held upright, with fingers and a pen.
import assert from 'node:assert/strict';
import {awaitDrawn, awaitResults, press} from './browser.mjs';
import {awaitText, brightness, chooseRadio, pick, scenario} from './scenario.mjs';
/** @import {Page} from 'playwright-core' */

const SAMPLE = '#sample-pane canvas';
const TABLET = {viewport: {width: 820, height: 1180}, hasTouch: true, isMobile: true};

/** Input at offsets from the middle of the sample's pane. */
async function handsOn(/** @type {Page} */ page) {
  await awaitDrawn(page);
  const session = await page.context().newCDPSession(page);
  const box = (await page.locator(SAMPLE).boundingBox()) ?? assert.fail();
  const at = (/** @type {number} */ offset) => ({
    x: box.x + box.width / 2 + offset,
    y: box.y + box.height / 2,
  });
  return {
    /** @type {(type: 'touchStart' | 'touchMove' | 'touchEnd', ...offsets: number[]) => Promise<unknown>} */
    touch: (type, ...offsets) =>
      session.send('Input.dispatchTouchEvent', {
        type,
        touchPoints: offsets.map((offset, id) => ({...at(offset), id})),
      }),
    /** @type {(type: 'mousePressed' | 'mouseMoved' | 'mouseReleased', offset: number) => Promise<unknown>} */
    pen: (type, offset) =>
      session.send('Input.dispatchMouseEvent', {
        type,
        ...at(offset),
        button: 'left',
        pointerType: 'pen',
      }),
  };
}

const isMarked = async (/** @type {Page} */ page) =>
  (await brightness(page, SAMPLE, [0.49, 0.49, 0.02, 0.02], [1, 0, 0])) > 120;

scenario(
  'one finger or a pen brushes, two fingers zoom, and all stays on the screen',
  async (page) => {
    const assertOnScreen = async (/** @type {string[]} */ ...selectors) => {
      for (const selector of selectors) {
        const {x, y, width, height} = (await page.locator(selector).boundingBox()) ?? assert.fail();
        assert.ok(x >= 0 && y >= 0 && x + width <= 820 && y + height <= 1180, selector);
      }
    };
    await pick(page, 'water');
    await chooseRadio(page, 'Repair');
    let {touch, pen} = await handsOn(page);
    const zoom = async () => parseInt(await page.locator('#zoom').innerText());
    const before = await zoom();
    await touch('touchStart', -20);
    await touch('touchMove', 0);
    await touch('touchStart', 0, 40);
    await touch('touchMove', -20, 60);
    await touch('touchEnd');
    assert.ok(!(await isMarked(page)));
    assert.ok(Math.abs((await zoom()) / before - 2) < 0.05);
    await press(page, 'Make texture');
    await awaitText(page, 'Nothing is marked yet', '#error');
    await assertOnScreen('#error', SAMPLE, '#make', '#erase');

    await press(page, 'Dismiss');
    await press(page, 'Fit');
    ({touch, pen} = await handsOn(page));
    await touch('touchStart', -20);
    await touch('touchMove', 20);
    await touch('touchEnd');
    assert.ok(await isMarked(page));
    await press(page, 'Undo');
    assert.ok(!(await isMarked(page)));

    // The hand comes down while the pen draws, and later moves by itself.
    await pen('mousePressed', -20);
    await touch('touchStart', 90);
    await pen('mouseMoved', 20);
    await pen('mouseReleased', 20);
    await touch('touchEnd');
    assert.ok(await isMarked(page));
    await touch('touchStart', 0);
    await touch('touchMove', 120);
    await touch('touchEnd');
    assert.ok(!(await isMarked(page)), 'the finger has panned the stroke away');

    await press(page, 'Make texture');
    await awaitResults(page);
    await assertOnScreen('.result canvas', SAMPLE, '#download', '#make');
    assert.equal(await page.evaluate(() => document.documentElement.scrollHeight), 1180);
  },
  TABLET,
);
