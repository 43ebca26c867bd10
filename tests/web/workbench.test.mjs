// Longer work on the page, and faults that only a browser shows, in Chromium.
import assert from 'node:assert/strict';
import {copyFileSync, utimesSync} from 'node:fs';
import {awaitDrawn, awaitResults, awaitStart, drag, press} from './browser.mjs';
import {
  awaitText,
  brightness,
  checkCommand,
  chooseRadio,
  chooseSlowJob,
  dropFiles,
  make,
  pick,
  pixels,
  RESULT,
  save,
  scenario,
  unfold,
  WEB_URL,
} from './scenario.mjs';

const SAMPLE = '#sample-pane canvas';
const PAINTING = '#painting-pane canvas';

scenario('a material is grown, repaired and exported, and a reload loses nothing', async (page) => {
  await dropFiles(page, 'rock');
  await page.getByLabel('Add the missing maps').check();
  await page.getByLabel('Relief').fill('0.5');
  await make(page);
  await page.getByRole('radio', {name: 'Normal GL'}).waitFor();
  await press(page, 'Use as sample');
  await awaitText(page, 'rock_seed0 · 128');
  await chooseRadio(page, 'Repair');
  await drag(page, SAMPLE, [0.05, 0.5], [0.3, 0.5]);
  await make(page);
  await unfold(page, 'Export');
  await page.getByLabel('Engine').selectOption('Unreal');
  await page.getByLabel('Exported size').selectOption('256');
  const command = await checkCommand(page);
  assert.match(command, /--fill rock_seed0_holes.png --tile both .* --pack unreal/);

  await page.reload();
  await awaitResults(page);
  assert.equal(await checkCommand(page), command);
  assert.equal(await page.locator('#restore').isVisible(), false);
  await press(page, 'Undo');
  await press(page, 'Back to its settings');
  await page.getByRole('button', {name: '1. Grow'}).click();
  await awaitText(page, 'rock · 64');
  await page.getByLabel('Exported size').selectOption('');
  const archive = await save(page, '#download', 'downloads');
  assert.equal(archive, 'downloads/rock_seed0.zip');
  await dropFiles(page, archive);
  await awaitText(page, 'T_Rock7_ORM.png', '#maps');
  await press(page, 'Remove T_Rock7_ORM.png');
  await page.getByText('T_Rock7_ORM.png').waitFor({state: 'detached'});
});

scenario('a shape shows in an opaque sample, and outlasts a click on that', async (page) => {
  await pick(page, 'gravel');
  await chooseRadio(page, 'Paint');
  await page.getByLabel('Canvas').selectOption('256');
  await page.getByLabel('Brush size').fill('30');
  await drag(page, PAINTING, [0.3, 0.5], [0.7, 0.5]);
  await press(page, 'gravel');
  const painted = await pixels(page, PAINTING);
  await page.locator('#open-painting-input').setInputFiles('stones.png');
  while ((await pixels(page, PAINTING))[0] === painted[0]);
  await press(page, 'Undo');
  await make(page);
  const inside = await brightness(page, RESULT, [0.35, 0.46, 0.3, 0.08]);
  const outside = await brightness(page, RESULT, [0.35, 0.28, 0.3, 0.08]);
  assert.ok(inside > outside + 20, `${inside} against ${outside}`);
});

scenario('what is brushed is not copied', async (page) => {
  await dropFiles(page, 'spotted.png');
  await awaitText(page, 'spotted · 128');
  const whitePixels = () =>
    page.locator(RESULT).evaluate((/** @type {HTMLCanvasElement} */ canvas) => {
      const data = canvas.getContext('2d')?.getImageData(0, 0, canvas.width, canvas.height).data;
      return data?.filter((value, i) => i % 4 === 0 && value > 220).length;
    });
  await make(page);
  assert.ok(await whitePixels());
  await unfold(page, 'What is copied');
  await press(page, 'Do not copy this');
  const blueAtTheSide = await brightness(page, SAMPLE, [0.08, 0.45, 0.05, 0.1], [-1, 0, 1]);
  assert.ok(blueAtTheSide > 40, 'the sample fills its pane, whatever the size of the result');
  await page.getByLabel('Brush size').fill('20');
  await drag(page, SAMPLE, [0.5, 0.5]);
  await make(page);
  assert.equal(await whitePixels(), 0);
  assert.match(await checkCommand(page), /--sample-mask spotted_avoided.png/);
});

scenario('the cells that were found are shown, and a brush corrects them', async (page) => {
  await dropFiles(page, 'paving.png');
  await awaitText(page, 'paving · 256');
  const plain = await pixels(page, SAMPLE);
  await unfold(page, 'What is copied');
  await press(page, 'Bricks and stones');
  await awaitText(page, /^\d+ whole bricks/);
  while ((await pixels(page, SAMPLE))[0] === plain[0]);
  const found = parseInt(await page.locator('#cell-count').innerText());
  await page.getByLabel('Brush size').fill('30');
  await drag(page, SAMPLE, [0.3, 0.5], [0.7, 0.5]);
  await make(page);
  const {jobs} = await (await page.request.get(`${WEB_URL}v1/jobs`)).json();
  const kept = jobs[0].report.samples[0].cells;
  assert.ok(kept > 0 && kept < found, `${kept} of ${found}`);
  assert.match(await checkCommand(page), /--cells paving_cells.png/);
});

scenario('two samples are painted into a mix, and made into a tile set', async (page) => {
  await dropFiles(page, 'stones.png');
  await awaitText(page, 'stones · 96');
  await unfold(page, 'More tasks');
  await chooseRadio(page, 'Mix');
  await page.getByLabel('Add a shipped sample').selectOption('water');
  await awaitText(page, 'water · 128');
  await page.getByLabel('Each goes').selectOption('painted');
  await page.getByLabel('Brush size').fill('30');
  await drag(page, PAINTING, [0.4, 0.5], [0.6, 0.5]);
  await make(page);
  const blueOverRed = [-1, 0, 1];
  assert.ok((await brightness(page, RESULT, [0.47, 0.48, 0.06, 0.04], blueOverRed)) > 40);
  assert.ok((await brightness(page, RESULT, [0.2, 0.48, 0.04, 0.04], blueOverRed)) < 10);
  assert.match(await checkCommand(page), /--target stones_labels.png .* --guide water_guide2.png/);
  assert.ok((await brightness(page, PAINTING, [0.47, 0.48, 0.06, 0.04], blueOverRed)) > 20);

  await unfold(page, 'Direction');
  await page.getByLabel('Runs').selectOption('path');
  await page.getByLabel('Angle').fill('90');
  await page.getByLabel('Layer height').fill('-0.2');
  await page.getByLabel('Border width').fill('0');
  await make(page);
  assert.match(
    await checkCommand(page),
    /--angle 0,90 --direction none --direction path --layer-height 0,-0.2 --transition 0/,
  );
  await press(page, 'Set the layer height');
  await page.locator('#layer-height:focus').waitFor();

  await chooseRadio(page, 'Tile set');
  await page.getByLabel('Tile size').selectOption('64');
  await make(page);
  const map = await pixels(page, RESULT);
  await press(page, 'Shuffle');
  assert.notDeepEqual(await pixels(page, RESULT), map);
  assert.match(await checkCommand(page), /--tileset terrain --size 64/);
});

scenario('a texture runs along drawn strokes, in the colours of a picture', async (page) => {
  await dropFiles(page, 'stripes.png');
  await awaitText(page, 'stripes · 96');
  await page.locator('#tiling').selectOption('none');
  await unfold(page, 'Direction');
  await page.getByLabel('Runs').selectOption('flow');
  await drag(page, PAINTING, [0.5, 0.5]);
  await press(page, 'Make texture');
  await awaitText(page, 'No direction is drawn yet', '#error');
  await press(page, 'Dismiss');
  await awaitDrawn(page);
  const {width, height} = (await page.locator(PAINTING).boundingBox()) ?? assert.fail();
  const [x, y] = [80 / width, 80 / height];
  await drag(page, PAINTING, [0.5 - x, 0.5 + y], [0.5 + x, 0.5 - y]);
  await page.locator('#open-reference-input').setInputFiles('samples/water.png');
  await awaitText(page, 'water.png', '#open-reference');
  await make(page);
  assert.match(await checkCommand(page), /--direction stripes_flow.png --match-color/);
  assert.ok((await brightness(page, RESULT, [0.4, 0.4, 0.2, 0.2], [-1, 0, 1])) > 40);
  const [rising, falling] = await page
    .locator(RESULT)
    .evaluate((/** @type {HTMLCanvasElement} */ canvas) => {
      const [left, top] = [canvas.width / 2 - 100, canvas.height / 2 - 100];
      const data = canvas.getContext('2d')?.getImageData(left, top, 200, 200).data ?? [];
      return [-1, 1].map((down) => {
        let steps = 0;
        for (let i = 4 * 2000 + 2; i < data.length - 4 * 2100; i += 4)
          steps += Math.abs(data[i] - data[i + 4 * 10 * (200 * down + 1)]);
        return steps;
      });
    });
  assert.ok(falling > 1.5 * rising, `the steps along the stroke are ${rising}, across ${falling}`);
  await press(page, "Keep the sample's own colours");
  await awaitText(page, 'From a picture', '#open-reference');
});

scenario(
  'a file that was saved again is noticed, and a remedy is a button',
  async (page) => {
    let saves = 0;
    const saveAs = (/** @type {string} */ source) => {
      copyFileSync(source, 'edited.png');
      utimesSync('edited.png', ++saves * 1e6, saves * 1e6);
    };
    saveAs('stones.png');
    await dropFiles(page, 'edited.png');
    await make(page);
    saveAs('framed.png');
    await make(page);
    await awaitText(page, '224 × 224', '.result');
    const warning = page.locator('#warnings li', {hasText: 'frame'});
    await press(page, 'Copy that too');
    await warning.waitFor({state: 'detached'});

    saveAs('spotted.png');
    await page.locator('#open-files-input').setInputFiles('edited.png');
    await awaitText(page, 'edited · 128');
    saveAs('stones.png');
    await press(page, 'Make texture');
    await awaitText(page, 'edited.png has changed on disk', '#error');
    await press(page, 'Use the earlier version');
    await awaitText(page, '256 × 256', '.result');
  },
  {needsChromium: true},
);

scenario(
  'cut answers and an outage are outlasted, and an error is tried again',
  async (page, proxy) => {
    await pick(page, 'water');
    const mend = proxy.add({path: /\/v1\//, refuses: true});
    await press(page, 'Make texture');
    await awaitText(page, 'does not answer', '#trouble');
    proxy.add({path: /POST \/v1\/jobs$/, status: 500, times: 1});
    mend();
    await awaitText(page, 'HTTP 500', '#error');
    proxy.add({path: /POST \/v1\/jobs$/, cutAfter: 9, times: 1});
    proxy.add({path: /outputs/, cutAfter: 30_000});
    await press(page, 'Try again');
    await awaitResults(page);
    await page.locator('#trouble').waitFor({state: 'hidden'});
    assert.ok(proxy.count(/outputs/) > 1);
    await checkCommand(page);
  },
);

scenario('two tabs with four jobs each share one stream, and Cancel works', async (page, proxy) => {
  const second = await page.context().newPage();
  await second.goto(proxy.url);
  await awaitStart(second);
  for (const tab of [page, second]) {
    await chooseSlowJob(tab);
    await tab.getByRole('button', {name: 'Try other seeds'}).dblclick();
    await tab.locator('.result .caption', {hasText: '2048'}).nth(3).waitFor();
  }
  assert.equal(proxy.count(/POST \/v1\/jobs$/), 8);
  assert.equal(proxy.streams, 1);
  for (const tab of [page, second]) {
    for (let i = 0; i < 4; ++i) await tab.getByRole('button', {name: 'Cancel'}).first().click();
  }
  await second.locator('#job-count').waitFor({state: 'hidden'});
});
