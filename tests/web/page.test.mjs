// The page's tasks and controls, in Chromium.
import assert from 'node:assert/strict';
import {readdirSync} from 'node:fs';
import {test} from 'node:test';
import {awaitResults, drag, newPage, nextFrame, press} from './browser.mjs';
import {differences} from './command.mjs';
import {
  awaitText,
  brightness,
  browser,
  checkCommand,
  chooseRadio,
  chooseSlowJob,
  dropFiles,
  make,
  pick,
  pixels,
  RESULT,
  save,
  saveFrom,
  scenario,
  unfold,
  WEB_URL,
  WEB_URL_WITH_TOKENS,
} from './scenario.mjs';

scenario('a shipped sample grows, and the tiled result pans and zooms beside it', async (page) => {
  await pick(page, 'water');
  await make(page);
  await awaitText(page, '256 × 256 · auto');
  assert.equal(await checkCommand(page), 'texsynth run samples/water.png -o water_seed0.png');

  const sample = await pixels(page, '#sample-pane canvas');
  await page.locator('#zoom').click();
  assert.equal(await page.locator('#zoom').innerText(), '100%');
  assert.notDeepEqual(await pixels(page, '#sample-pane canvas'), sample);
  const start = await pixels(page, RESULT);
  const box = await page.locator(RESULT).boundingBox();
  const pan = (/** @type {number} */ by) =>
    drag(page, RESULT, [0.5 + by / (box?.width ?? 0), 0.5], [0.5, 0.5]);
  await pan(100);
  assert.notDeepEqual(await pixels(page, RESULT), start);
  await pan(156);
  assert.deepEqual(await pixels(page, RESULT), start, 'a whole tile further on, it looks the same');
  await page.mouse.wheel(0, -200);
  await awaitText(page, '141%');

  await unfold(page, 'What is copied');
  await page.getByLabel('Mirror patches').selectOption('x');
  await page.getByLabel('Turn patches').selectOption('180');
  await page.getByLabel('Keep the sample in the middle').check();
  await make(page);
  assert.match(await checkCommand(page), /--tile both --mirror x --rotate 180 --extend/);

  await chooseRadio(page, 'Tile');
  await make(page);
  await page.locator('#format').selectOption('TGA');
  assert.match(await checkCommand(page), /--make-tileable -o water_seed0.tga/);
  await page.locator('#format').selectOption('KTX2');
  assert.match(await checkCommand(page), /-o water_seed0.ktx2/);
  await page.locator('#format').selectOption('OpenEXR');
  assert.match(await checkCommand(page), /--convert-color -o water_seed0.exr/);
});

scenario('a dropped folder shows its roles, and is lit by a light that moves', async (page) => {
  await dropFiles(page, 'rock');
  await awaitText(page, 'Skipped Rock7_PREVIEW.jpg');
  assert.deepEqual(await page.locator('#maps option:checked').allInnerTexts(), [
    'Colour',
    'Height',
    'Roughness',
  ]);
  await make(page);
  assert.equal(await checkCommand(page), 'texsynth run rock -o rock_seed0/ --format png');

  const leftOverRight = async () =>
    (await brightness(page, RESULT, [0, 0.4, 0.2, 0.2])) /
    (await brightness(page, RESULT, [0.8, 0.4, 0.2, 0.2]));
  await page.getByLabel('Light', {exact: true}).fill('180');
  assert.ok((await leftOverRight()) > 1.3);
  await page.getByLabel('Light', {exact: true}).fill('0');
  assert.ok((await leftOverRight()) < 1 / 1.3);
  await page.locator(RESULT).hover({position: {x: 30, y: 250}});
  assert.ok((await leftOverRight()) > 1.3);
  await page.getByLabel('Orbit').check();
  while ((await page.locator('#light').inputValue()) === '0') await nextFrame(page);
  await chooseRadio(page, 'Height');
  assert.ok(Math.abs((await leftOverRight()) - 1) < 0.2);

  await page.getByLabel('Role of Rock7_1K_Roughness.png').selectOption('Occlusion');
  await chooseRadio(page, 'Occlusion');
  const SAMPLE = '#sample-pane canvas';
  const occlusion = await pixels(page, SAMPLE);
  assert.equal(
    await page.locator('.result .view').getAttribute('data-note'),
    'It has no Occlusion map',
  );
  await chooseRadio(page, 'Colour');
  assert.notDeepEqual(await pixels(page, SAMPLE), occlusion);
  await make(page);
  assert.match(await checkCommand(page), /rock --map occlusion=rock\/Rock7_1K_Roughness.png/);
});

scenario('normals face the light by their convention', async (page) => {
  // Every normal of this map leans towards more green.
  await page.locator('#open-files-input').setInputFiles('leaning_normal.png');
  const litFrom = async (/** @type {string} */ degrees) => {
    await page.getByLabel('Light', {exact: true}).fill(degrees);
    return brightness(page, '#sample-pane canvas', [0.45, 0.45, 0.1, 0.1]);
  };
  assert.ok((await litFrom('90')) > 1.3 * (await litFrom('270')));
  await page.getByLabel('Role of leaning_normal.png').selectOption('Normal DX');
  assert.ok((await litFrom('270')) > 1.3 * (await litFrom('90')));
});

scenario('without WebGL, a material is shown flat', async (page) => {
  await page.evaluate(() => {
    const original = HTMLCanvasElement.prototype.getContext;
    Object.assign(HTMLCanvasElement.prototype, {
      /** @this {HTMLCanvasElement} */
      getContext(/** @type {string} */ kind) {
        return kind === '2d' ? original.call(this, kind) : null;
      },
    });
  });
  await dropFiles(page, 'rock');
  await chooseRadio(page, 'Lit');
  await awaitText(page, 'no WebGL 2', '#error');
  assert.ok((await brightness(page, '#sample-pane canvas', [0.4, 0.4, 0.2, 0.2])) > 80);
});

scenario(
  'files that the browser cannot read are shown, and names stay text',
  async (page) => {
    const names = readdirSync('odd');
    await page.locator('#open-folder-input').setInputFiles('odd');
    await awaitText(page, 'odd · 64 × 64');
    process.chdir('odd');
    try {
      await page.locator('#open-files-input').setInputFiles(names);
      await awaitText(page, '<img', '#sample-caption');
      assert.deepEqual(await page.locator('#maps span').allInnerTexts(), names);
      await chooseRadio(page, 'Colour');
      assert.ok((await brightness(page, '#sample-pane canvas', [0.4, 0.4, 0.2, 0.2])) > 80);
      await make(page);
      await page.locator('#toggle-jobs').click();
      await awaitText(page, "it's $(here)_color.tga", '#jobs');
      assert.equal(await page.locator('img[src="x"]').count(), 0);
      assert.match(await checkCommand(page), /--map 'base_color=<img/);
      const [archive] = readdirSync('downloads').filter((name) => name.endsWith('.zip'));
      assert.deepEqual(readdirSync(`downloads/${archive.slice(0, -4)}`), [
        "_img src=x_ it's $(here)_color.png",
        "_img src=x_ it's $(here)_height.png",
      ]);
    } finally {
      process.chdir('..');
    }
  },
  {needsChromium: true},
);

scenario('the corners of a photograph are found, dragged and nudged', async (page) => {
  await dropFiles(page, 'photo.png');
  await chooseRadio(page, 'Photo');
  const corner = page.getByRole('button', {name: 'Top left corner'});
  await make(page);
  assert.match(await checkCommand(page), /--make-tileable --photo -o/);
  /** @type {{x: number, y: number}[]} */
  const found = (await (await page.request.get(`${WEB_URL}v1/jobs`)).json()).jobs[0].report
    .samples[0].corners;
  const cornersOfCommand = async () =>
    (/--corners (\S+)/.exec(await checkCommand(page))?.[1] ?? '')
      .split(':')
      .map((pair) => pair.split(',').map(Number));

  await corner.press('ArrowRight');
  await make(page);
  const nudged = await cornersOfCommand();
  assert.deepEqual(
    nudged,
    found.map(({x, y}, index) => [index === 0 ? x + 1 : x, y]),
  );
  await drag(page, '.corner', [0.5, 0.5], [1.5, 1.5]);
  await page.getByLabel('Proportions').fill('2:1');
  await make(page);
  const [, width, height] = /--size (\d+)x(\d+)/.exec(await checkCommand(page)) ?? [];
  assert.ok(Math.abs(Number(width) - 2 * Number(height)) <= 1);
  await awaitText(page, `${width} × ${height}`, '.result');
  await page.getByLabel('Then').selectOption('Grow it');
  await make(page);
  const [[x, y]] = await cornersOfCommand();
  assert.ok(x > nudged[0][0] + 5 && y > nudged[0][1] + 5);
  await press(page, 'Let the corners be found');
  await make(page);
  assert.doesNotMatch(await page.locator('#command').inputValue(), /corners/);
});

scenario('a brushed hole is repaired', async (page) => {
  await dropFiles(page, 'spotted.png');
  await awaitText(page, 'spotted · 128');
  await chooseRadio(page, 'Repair');
  const middle = [0.49, 0.49, 0.02, 0.02];
  assert.ok((await brightness(page, '#sample-pane canvas', middle)) > 250);
  await drag(page, '#sample-pane canvas', [0.2, 0.4], [0.3, 0.4]);
  await press(page, 'Undo');
  await press(page, 'Make texture');
  await awaitText(page, 'Nothing is marked yet', '#error');

  await page.getByLabel('Brush size').fill('20');
  await drag(page, '#sample-pane canvas', [0.45, 0.5], [0.55, 0.5]);
  await page.getByLabel('Widen holes by').fill('2');
  await make(page);
  assert.ok((await brightness(page, RESULT, middle)) < 150);
  assert.match(await checkCommand(page), /--fill-grow 2 --fill spotted_holes.png/);
});

scenario('faults are marked over the result, and fixed where they lie', async (page) => {
  // Pixels that are kept are not judged, so the faults are those of the small hole.
  await dropFiles(page, 'paving.png');
  await awaitText(page, 'paving · 256');
  await chooseRadio(page, 'Repair');
  await page.getByLabel('Brush size').fill('30');
  await drag(page, '#sample-pane canvas', [0.45, 0.5], [0.55, 0.5]);
  await unfold(page, 'Effort');
  await page.getByLabel('Effort').selectOption('fast');
  await page.getByLabel('Keep cells').selectOption('false');
  await page.getByLabel('Patch size').fill('12');
  await make(page);
  await awaitText(page, /\d% faults/, '.result');
  assert.match(await checkCommand(page), /--effort fast/);
  await page.getByLabel('Keep cells').selectOption('');
  await page.getByLabel('Patch size').fill('');

  const [plain] = await pixels(page, RESULT);
  const sound = [0.1, 0.45, 0.1, 0.1];
  const before = await brightness(page, RESULT, sound);
  await press(page, 'Show faults');
  while ((await pixels(page, RESULT))[0] === plain);
  assert.ok((await brightness(page, RESULT, sound)) < 0.7 * before, 'the rest is dimmed');
  await make(page, 'Fix these');
  assert.match(await checkCommand(page), /run paving_seed0.png .* --fill paving_seed0_holes.png/);
  const changes = differences('paving_seed0.png', 'paving_step2_seed0.png');
  assert.ok(changes > 0.005 && changes < 0.4, `${changes} of the pixels have changed`);
});

scenario('a painted shape is filled by paint', async (page) => {
  await pick(page, 'plant');
  await chooseRadio(page, 'Paint');
  assert.deepEqual(await page.locator('#method option').allTextContents(), [
    'auto',
    'guided',
    'paint',
  ]);
  await page.getByLabel('Canvas').selectOption('256');
  await page.getByLabel('Brush size').fill('30');
  await drag(page, '#painting-pane canvas', [0.3, 0.5], [0.7, 0.5]);
  await make(page);
  await awaitText(page, '256 × 256 · paint');
  assert.match(await checkCommand(page), /--target plant_painting.png/);
  const greenOverBlue = [0, 1, -1];
  assert.ok((await brightness(page, RESULT, [0.4, 0.45, 0.2, 0.1], greenOverBlue)) > 20);
  assert.equal(await brightness(page, RESULT, [0.4, 0.2, 0.2, 0.05], greenOverBlue), 0);
});

scenario('seeds stand side by side, and a method takes its options', async (page) => {
  await pick(page, 'water');
  await page.locator('#size').selectOption('other');
  await page.getByLabel('Width', {exact: true}).fill('96');
  await page.getByLabel('Height', {exact: true}).fill('64');
  await page.locator('#tiling').selectOption('x');
  await unfold(page, 'Method');
  await page.locator('#method').selectOption('quilt');
  await page.getByLabel('Patch size').fill('24');
  await page.getByLabel('Exhaustive').selectOption('true');
  await press(page, 'Try other seeds');
  await awaitResults(page, 4);
  assert.equal(new Set(await pixels(page, RESULT)).size, 4);
  await chooseRadio(page, 'Seed 2');
  assert.equal(
    await checkCommand(page),
    'texsynth run samples/water.png --size 96x64 --tile x --method quilt ' +
      '--set patch_size=24 --set exhaustive=true --seed 2 -o water_seed2.png',
  );
  await press(page, 'Try other seeds');
  await awaitText(page, 'Seed 6');
  assert.deepEqual(await page.locator('.result .title').allInnerTexts(), [
    'Seed 2',
    'Seed 4',
    'Seed 5',
    'Seed 6',
  ]);

  await page.locator('#method').selectOption('self-tile');
  await page.locator('#tiling').selectOption('both');
  await page.locator('#size').selectOption('');
  await page.getByLabel('Seam', {exact: true}).selectOption('free');
  await page.getByLabel('Placements').fill('0,0:70,0:0,70:70,70');
  await make(page);
  assert.match(await checkCommand(page), /--set placements=0,0:70,0:0,70:70,70 --set seam=free/);
});

scenario('progress shows, and jobs are cancelled, shown again and deleted', async (page) => {
  await chooseSlowJob(page);
  await press(page, 'Make texture');
  await awaitText(page, /, \d+%/, '.result');
  await press(page, 'Cancel');
  await awaitText(page, 'The job was cancelled.', '.result');

  await press(page, 'Try again');
  await awaitText(page, /, \d+%/, '.result');
  await page.reload();
  await awaitText(page, /, \d+%/, '.result');
  await page.locator('#toggle-jobs', {has: page.locator('#job-count:visible')}).click();
  await page.locator('#jobs').getByRole('button', {name: 'Cancel'}).click();
  await awaitText(page, 'The job was cancelled.', '.result');
  await page.locator('#job-count').waitFor({state: 'hidden'});
  await unfold(page, 'Method');
  await page.locator('#method').selectOption('auto');
  await page.locator('#size').selectOption('');
  await pick(page, 'herbs');
  await make(page);
  await pick(page, 'water');
  const row = page.locator('#jobs li', {hasText: 'herbs.png'});
  await row.getByRole('button', {name: 'Show'}).click();
  await awaitResults(page);
  await checkCommand(page);
  page.once('dialog', (dialog) => void dialog.accept());
  await row.getByRole('button', {name: 'Delete'}).click();
  await row.waitFor({state: 'detached'});
});

scenario('errors and warnings are words', async (page) => {
  await press(page, 'Make texture');
  await awaitText(page, 'There is no sample yet', '#error');
  await dropFiles(page, 'broken.png');
  await awaitText(page, /broken.png/, '#error');
  await dropFiles(page, 'rock/source');
  await awaitText(page, /source holds no image/i, '#error');
  await pick(page, 'plant');
  await unfold(page, 'Method');
  await page.getByLabel('Patch size').fill('big');
  await press(page, 'Make texture');
  await awaitText(page, 'Patch size is "big"; give a whole number.', '#error');
  await page.getByLabel('Patch size').fill('-4');
  await press(page, 'Make texture');
  await awaitText(page, /^Patch size is -4/, '#error');
  await press(page, 'Set the patch size');
  await page.locator('#option-patch_size:focus').waitFor();
  await page.getByLabel('Patch size').fill('');
  await make(page);
  await page.locator('#format').selectOption('JPEG');
  await save(page, '#download', 'downloads');
  await awaitText(page, /Warning: .*alpha/, '#warnings');
  await press(page, 'Choose a format');
  await page.locator('#format:focus').waitFor();
});

scenario('it works by keyboard alone', async (page) => {
  /** Tabs to the element that matches, and presses keys there. */
  const at = async (/** @type {string} */ selector, /** @type {string[]} */ ...keys) => {
    for (let tabs = 0; (await page.locator(`${selector}:focus`).count()) === 0; ++tabs) {
      assert.ok(tabs < 60, `Tab does not reach ${selector}`);
      const isBehind = await page
        .locator(selector)
        .first()
        .evaluate(
          (one) =>
            document.activeElement?.compareDocumentPosition(one) ===
            Node.DOCUMENT_POSITION_PRECEDING,
        );
      await page.keyboard.press(isBehind ? 'Shift+Tab' : 'Tab');
    }
    for (const key of keys) await page.keyboard.press(key);
  };
  await at('[title=water]', 'Enter');
  await awaitText(page, 'water · 128');
  await at('[name=task]', 'ArrowRight', 'ArrowRight', 'ArrowRight');
  await at('#sample-pane canvas', 'ArrowUp', 'Shift+ArrowRight', 'Shift+ArrowRight');
  const redness = () => brightness(page, '#sample-pane canvas', [0.4, 0.4, 0.2, 0.2], [1, 0, 0]);
  const drawn = await redness();
  await at('#erase', 'Enter');
  // Back to the same place, since the brush's ring is in the picture too.
  await at('#sample-pane canvas', 'Shift+ArrowLeft', 'ArrowRight');
  assert.ok((await redness()) < drawn, 'the eraser erases, although the last key drew');
  await at('[name=brushSize]', 'Control+z');
  assert.equal(await redness(), drawn);
  await page.keyboard.press('Control+Enter');
  await awaitResults(page);
  const before = await pixels(page, RESULT);
  await at(RESULT, '+', 'ArrowLeft');
  assert.notDeepEqual(await pixels(page, RESULT), before);
  const path = await saveFrom(page, () => at('#download', 'Enter'), 'downloads');
  assert.equal(path, 'downloads/water_seed0.png');
});

scenario(
  'it asks for a token, and keeps nothing of one tenant for the next',
  async (page, proxy) => {
    const signIn = async (/** @type {string} */ token) => {
      await page.getByLabel('Token', {exact: true}).fill(token);
      await press(page, 'Sign in');
    };
    const assertEmpty = async () => {
      await page.locator('#settings:not([inert])').waitFor();
      assert.equal(await page.locator('.result, #maps li, #history:visible').count(), 0);
    };
    await signIn('a-guess');
    await awaitText(page, 'does not know that token');
    await signIn('token-of-art');
    await pick(page, 'water');
    await make(page);
    await page.reload();
    await awaitResults(page);

    proxy.add({path: /v1.jobs/, status: 401, times: 1});
    await page.locator('#toggle-jobs').click();
    await Promise.all([page.waitForEvent('load'), signIn('token-of-ci')]);
    await assertEmpty();

    await pick(page, 'water');
    page.once('dialog', (dialog) => void dialog.accept());
    await Promise.all([page.waitForEvent('load'), press(page, 'Sign out')]);
    await signIn('token-of-ci');
    await assertEmpty();
  },
  {server: WEB_URL_WITH_TOKENS},
);

test('a page of another origin can store nothing', async () => {
  const page = await newPage(browser, {viewport: {width: 100, height: 100}});
  await page.goto(process.env.WEB_OTHER_SITE ?? '');
  const usage = async () => (await (await page.request.get(`${WEB_URL}v1/usage`)).json()).images;
  const before = await usage();
  const sent = page.waitForRequest(`${WEB_URL}v1/images`);
  await page.evaluate(
    (url) => fetch(`${url}v1/images`, {method: 'POST', mode: 'no-cors', body: 'x'}).catch(() => {}),
    WEB_URL,
  );
  await sent;
  assert.equal(await usage(), before);
  await page.close();
});
