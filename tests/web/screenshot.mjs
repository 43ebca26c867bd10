// The browser's part of scripts/screenshot. Arguments: the page's URL and the picture's path.
import {awaitResults, awaitStart, launch, newPage, nextFrame, press} from './browser.mjs';

const [url, path] = process.argv.slice(2);
const browser = await launch();
try {
  const page = await newPage(browser, {viewport: {width: 1440, height: 900}});
  await page.goto(url);
  await awaitStart(page);
  await press(page, 'paving');
  await page.locator('#sample-caption', {hasText: 'paving'}).waitFor();
  await press(page, 'Make texture');
  await awaitResults(page);
  await page.getByLabel('Tile edges').check();
  await press(page, 'Zoom in');
  await page.mouse.move(0, 0);
  await nextFrame(page);
  await page.screenshot({path, quality: 85});
} finally {
  await browser.close();
}
