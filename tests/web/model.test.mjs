// The page's model with no browser, against a real server and through a proxy that breaks calls.
import assert from 'node:assert/strict';
import buffer from 'node:buffer';
import {execSync} from 'node:child_process';
import {webcrypto} from 'node:crypto';
import {copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync} from 'node:fs';
import {basename} from 'node:path';
import {test} from 'node:test';
import {setTimeout as sleep} from 'node:timers/promises';
import {explain} from '../../server/http/page/model/advice.js';
import {Api} from '../../server/http/page/model/api.js';
import {Connection} from '../../server/http/page/model/connection.js';
import {BLANK, EMPTY_DRAFT, SAMPLE_SETTINGS} from '../../server/http/page/model/draft.js';
import {commandsOf} from '../../server/http/page/model/export.js';
import {commandLine} from '../../server/http/page/model/names.js';
import {planOf} from '../../server/http/page/model/plan.js';
import {isUnderWay, nameOf, tilesOf} from '../../server/http/page/model/result.js';
import {randomMap} from '../../server/http/page/model/tile_map.js';
import {replaced} from '../../server/http/page/model/values.js';
import {MOST_STEPS, Workbench} from '../../server/http/page/model/workbench.js';
import {unzip, zip} from '../../server/http/page/model/zip.js';
import {assertCommandMakes, unpack} from './command.mjs';
import {plainImaging} from './plain_imaging.mjs';
import {FaultyProxy} from './proxy.mjs';

// Node 18 has these, but not as globals.
if (!globalThis.File) Object.assign(globalThis, {File: buffer.File});
if (!globalThis.crypto) Object.assign(globalThis, {crypto: webcrypto});

const {WEB_URL = ''} = process.env;
const SUBMIT = /^POST \/v1\/jobs$/;
const POLL = /^GET \/v1\/jobs\/[^/]+$/;
const OUTPUT = /^GET .*\/outputs\//;
const NO_TOKEN = {token: () => '', replace: async () => assert.fail('no token is needed')};
const HASTY = {notice: 20_000, patience: 60_000, firstPause: 5, longestPause: 20};

const direct = new Api(new Connection(WEB_URL, NO_TOKEN));
const {methods} = await direct.listMethods();
mkdirSync('downloads', {recursive: true});

/** @type {(name: string, steps: (bench: Workbench, proxy: FaultyProxy, api: Api) => Promise<void>) => void} */
function withBench(name, steps) {
  test(name, {timeout: 120_000}, async () => {
    const proxy = await FaultyProxy.start(WEB_URL);
    const api = new Api(new Connection(proxy.url, NO_TOKEN, {...HASTY}));
    const bench = new Workbench(api, plainImaging, methods);
    try {
      await steps(bench, proxy, api);
    } finally {
      const results = bench.state.steps.flatMap((step) => step.results);
      await Promise.all(results.map((result) => bench.cancel(result)));
      // Calls never give up, so those that nobody waits for must be let through.
      await sleep(50);
      api.connection.open = async () => new Response('{}', {status: 404});
      await proxy.stop();
    }
  });
}

const fileAt = (/** @type {string} */ path) =>
  new File([new Uint8Array(readFileSync(path))], basename(path));

/** @returns {Listing} */
function listed(/** @type {string} */ path) {
  if (path.includes('.')) {
    const prefix = path.slice(0, -basename(path).length);
    return {files: [fileAt(path)], folder: '', subfolders: [], prefix};
  }
  const names = readdirSync(path).filter((name) => name.includes('.'));
  return {files: names.map((name) => fileAt(`${path}/${name}`)), folder: path, subfolders: []};
}

async function until(/** @type {() => unknown} */ condition) {
  for (const deadline = Date.now() + 100_000; !(await condition()); await sleep(10))
    assert.ok(Date.now() < deadline, `still waiting for ${condition}`);
}

/** The chosen result, once all on the stage have succeeded. */
async function finished(/** @type {Workbench} */ bench) {
  await until(() => !bench.step.results.some(isUnderWay));
  for (const {phase, error} of bench.step.results) assert.equal(phase, 'done', error);
  assert.ok(bench.step.chosen);
  return bench.step.chosen;
}

async function made(/** @type {Workbench} */ bench) {
  await bench.make();
  return finished(bench);
}

/** @type {(x: number, y: number, color?: string) => Drawing} */
const dot = (x, y, color = '#ffffff') => ({
  ground: null,
  strokes: [{points: [{x, y}], width: 0.3, color, erases: false}],
});

const bytesOf = async (/** @type {Blob} */ blob) => Buffer.from(await blob.arrayBuffer());
const seedsOf = (/** @type {Workbench} */ bench) =>
  bench.step.results.map(({seed}) => Number(seed));
const stateOf = async (/** @type {Result} */ {job}) =>
  (await direct.connection.json(`v1/jobs/${job?.id}`)).job.state;

/** Checks that the command makes what is exported, and returns it. */
async function checkCommand(/** @type {Workbench} */ bench) {
  const result = await finished(bench);
  if (Object.keys(result.plan?.inputs ?? {}).length > 0) {
    const inputs = await bench.inputsOf(result);
    writeFileSync(inputs.name, await bytesOf(inputs));
    unpack(inputs.name, '.');
  }
  const {file} = (await bench.export(result, '')) ?? assert.fail();
  writeFileSync(`downloads/${file.name}`, await bytesOf(file));
  const command = commandLine(commandsOf(result, bench.state.exportSettings), 'posix');
  assertCommandMakes(command, `downloads/${file.name}`);
  return command;
}

async function startSlowJob(/** @type {Workbench} */ bench) {
  await bench.open(listed('samples/gravel.png'));
  bench.set({size: '2048', method: 'quilt'});
  bench.setOptions({'quilt.patch_size': '8', 'quilt.exhaustive': 'true'});
  await bench.make();
  return bench.step.results[0];
}

// Results and their plans.

withBench('other seeds keep the chosen result only if it has the same plan', async (bench) => {
  await bench.open(listed('stones.png'));
  const grown = await made(bench);
  await bench.trySeeds();
  assert.deepEqual(seedsOf(bench), [0, 1, 2, 3]);
  assert.equal(await finished(bench), grown);
  for (const change of [
    () => {
      bench.set({task: 'repair'});
      bench.setDrawing('holes', dot(0.5, 0.5));
    },
    () => bench.setDrawing('holes', dot(0.4, 0.4)),
    () => bench.setRole(bench.draft.samples[0].maps[0], 'ROLE_HEIGHT'),
  ]) {
    const before = bench.step.results;
    assert.ok(!bench.isStale);
    change();
    assert.ok(bench.isStale);
    await bench.trySeeds();
    assert.equal((await finished(bench)).plan?.draft.samples, bench.draft.samples);
    assert.ok(bench.step.results.every((result) => !before.includes(result)));
  }
});

withBench('the history holds each plan with its results, and drops the oldest', async (bench) => {
  await bench.open(listed('samples/water.png'));
  await bench.open(listed('stones.png'));
  assert.equal(bench.state.steps.length, 1, 'a sample that was only looked at leaves no step');
  const grown = await made(bench);
  bench.set({task: 'convert', resize: '32'});
  bench.restorePlan();
  assert.equal(bench.draft.settings.task, 'grow');
  bench.undo();
  await made(bench);
  bench.visit(bench.state.steps[0]);
  assert.deepEqual([bench.step.results, bench.draft.settings.task], [[grown], 'grow']);
  for (let side = 1; side <= MOST_STEPS; ++side) {
    bench.set({task: 'convert', resize: String(side)});
    await made(bench);
  }
  assert.equal(bench.state.steps.length, MOST_STEPS);
});

withBench('a repair tiles as its sample does', async (bench) => {
  await bench.open(listed('stones.png'));
  bench.set({task: 'repair'});
  bench.setDrawing('holes', dot(0, 0.5));
  assert.deepEqual(tilesOf(await made(bench)), {x: false, y: false});
  bench.set({task: 'grow'});
  const [tile] = (await made(bench)).files;

  await bench.open({files: [new File([tile], 'tile.png')], folder: '', subfolders: []});
  bench.set({task: 'repair'});
  bench.setDrawing('holes', dot(0, 0.5));
  const {plan, job} = await made(bench);
  assert.deepEqual([plan?.recipe.tiling, plan?.tiles], ['TILING_BOTH', {x: true, y: true}]);
  assert.deepEqual(job?.warnings, []);
});

withBench('nothing of one sample outlives it, and the history keeps it', async (bench) => {
  await bench.open(listed('stones.png'));
  bench.set({task: 'repair', fillsAlpha: true, scale: '2', erases: true});
  bench.setDrawing('painting', dot(0.5, 0.5));
  bench.setDrawing('avoided', dot(0.5, 0.5));
  const before = bench.draft;
  await bench.open(listed('samples/water.png'));
  const {samples, settings, painting} = bench.draft;
  assert.deepEqual(
    [samples[0].settings, samples[0].avoided, painting, settings.erases],
    [SAMPLE_SETTINGS, BLANK, BLANK, false],
  );
  bench.visit(bench.state.steps[0]);
  assert.equal(bench.draft, before);
});

withBench(
  'brushwork survives its sample being opened again, and edits are undone',
  async (bench) => {
    await bench.open(listed('stones.png'));
    const drawing = dot(0.5, 0.5);
    bench.setDrawing('holes', drawing);
    bench.setDrawing('painting', drawing);
    await bench.open(listed('stones.png'));
    assert.equal(bench.draft.samples[0].holes, drawing);
    bench.setDrawing('painting', {ground: fileAt('stones.png'), strokes: []});
    bench.undo();
    assert.equal(bench.draft.painting, drawing);
    bench.redo();
    assert.equal(bench.draft.painting.ground?.name, 'stones.png');
  },
);

withBench('a file that was saved again is read again', async (bench) => {
  let onDisk = fileAt('stones.png');
  const listing = {files: [onDisk], folder: '', subfolders: []};
  await bench.open({...listing, reopeners: new Map([[onDisk, async () => onDisk]])});
  const first = await made(bench);
  onDisk = new File([fileAt('samples/water.png')], 'stones.png');
  assert.deepEqual([first.job?.size?.width, (await made(bench)).job?.size?.width], [192, 256]);

  // As Chromium treats a file from its dialog.
  const chosen = fileAt('spotted.png');
  await bench.open({...listing, files: [chosen]});
  chosen.arrayBuffer = () => Promise.reject(new Error('NotReadableError'));
  await assert.rejects(bench.make(), /spotted.png has changed on disk/);
  bench.ignoreDisk();
  await made(bench);
});

withBench('a refused request leaves the stage as it is', async (bench) => {
  await bench.open(listed('stones.png'));
  const result = await made(bench);
  bench.set({size: 'other', width: '999999'});
  await assert.rejects(bench.make(), /size is 999999x512/);
  await assert.rejects(bench.trySeeds(), /size is 999999x512/);
  assert.deepEqual([bench.step.results, bench.state.steps.length], [[result], 1]);
});

withBench('each download is of the result and the format at its click', async (bench, proxy) => {
  await bench.open(listed('stones.png'));
  await bench.trySeeds();
  await finished(bench);
  const [first, second] = bench.step.results;
  let release = () => {};
  proxy.add({path: SUBMIT, times: 1, until: new Promise((done) => (release = () => done(0)))});
  bench.setExport({format: 'tga'});
  const submitted = proxy.count(SUBMIT);
  const slow = bench.export(first, '');
  assert.equal(await bench.export(first, ''), undefined, 'a double click saves one file');
  await until(() => proxy.count(SUBMIT) > submitted);
  bench.setExport({format: 'webp'});
  assert.equal((await bench.export(second, ''))?.file.name, 'stones_seed1.webp');
  release();
  assert.equal((await slow)?.file.name, 'stones_seed0.tga');
});

withBench('a job from elsewhere has a name of its own, and exports', async (bench, _, api) => {
  await bench.open(listed('rock'));
  const {job, plan} = await made(bench);
  const other = new Workbench(api, plainImaging, methods);
  other.showJob(job ?? assert.fail());
  assert.equal(nameOf(await finished(other)), 'rock_seed0');

  other.showJob(await api.submit(plan?.recipe ?? {}, {}));
  other.setExport({pack: 'unreal'});
  const {file} = (await other.export(await finished(other), '')) ?? assert.fail();
  assert.match(file.name, /^Rock7_1K_\w{6}_converted\.zip$/);
  assert.ok((await unzip(file)).some(({path}) => path === 'T_Rock7_ORM.png'));
});

withBench('a job is followed again from a state that was kept', async (bench, proxy, api) => {
  await bench.open(listed('stones.png'));
  const mend = proxy.add({path: OUTPUT, refuses: true});
  await bench.make();
  const kept = replaced(bench.state, () => undefined);
  mend();
  const later = new Workbench(api, plainImaging, methods, kept);
  assert.equal((await finished(later)).job?.id, (await finished(bench)).job?.id);
  assert.ok(!later.isStale);
});

// The server and the network.

withBench('a double click makes one job, and a replaced job is cancelled', async (bench, proxy) => {
  const slow = await startSlowJob(bench);
  await bench.make();
  assert.equal(proxy.count(SUBMIT), 1);
  bench.set({size: '', method: 'auto', task: 'tile'});
  await Promise.all([bench.make(), bench.make()]);
  await finished(bench);
  assert.equal(proxy.count(SUBMIT), 2);
  await until(async () => (await stateOf(slow)) === 'JOB_STATE_CANCELLED');
});

withBench('four jobs hold one stream', async (bench, proxy) => {
  await startSlowJob(bench);
  await bench.trySeeds();
  await until(() =>
    bench.step.results.every(({job}) => job && proxy.count(RegExp(`${job.id}$`)) > 1),
  );
  assert.equal(proxy.streams, 1);
});

withBench('an outage of any length is told of, and outlasted', async (bench, proxy, api) => {
  await bench.open(listed('stones.png'));
  const mend = proxy.add({path: /./, refuses: true});
  const making = bench.make();
  await until(() => proxy.count(/POST .v1.images/) > 40);
  assert.equal(api.connection.trouble, 'silent');
  mend();
  await making;
  await finished(bench);
  assert.equal(api.connection.trouble, undefined);
});

withBench('a hung server is told of, and asked again', async (bench, proxy, api) => {
  await bench.open(listed('stones.png'));
  Object.assign(api.connection.timing, {notice: 50, patience: 500});
  proxy.add({path: SUBMIT, hangs: true, times: 1});
  const making = bench.make();
  await until(() => api.connection.trouble === 'silent' && proxy.count(SUBMIT) === 1);
  await making;
  await finished(bench);
});

withBench('failed polls and a dead stream do not end the wait', async (bench, proxy) => {
  await bench.open(listed('stones.png'));
  bench.set({seed: '71'});
  proxy.add({path: /events$/, hangs: true});
  proxy.add({path: POLL, status: 500, times: 2});
  proxy.add({path: POLL, cutAfter: 9, times: 2});
  await made(bench);
  assert.ok(proxy.count(POLL) > 4);
});

withBench('cut answers lose no job and no file', async (bench, proxy) => {
  await bench.open(listed('stones.png'));
  const [whole] = (await made(bench)).files;
  const jobs = async () => (await direct.listJobs({page_size: '500'})).jobs.length;
  const before = await jobs();
  proxy.add({path: SUBMIT, cutAfter: 9, times: 1});
  proxy.add({path: OUTPUT, cutAfter: Math.ceil(whole.size / 4)});
  proxy.add({path: /^DELETE/, cutAfter: 0, times: 1});
  bench.setExport({convertsColor: true});
  const {file} = (await bench.export(await finished(bench), '')) ?? assert.fail();
  assert.deepEqual(await bytesOf(file), await bytesOf(whole));
  assert.ok(proxy.count(OUTPUT) > 4);
  await until(() => proxy.count(/^DELETE/) === 2);
  assert.equal(await jobs(), before);
});

withBench('a result that failed is tried again', async (bench, proxy) => {
  await bench.open(listed('stones.png'));
  proxy.add({path: OUTPUT, status: 500, times: 1});
  await bench.make();
  const [result] = bench.step.results;
  await until(() => result.phase === 'failed');
  await bench.retry(result);
  assert.equal(result.phase, 'done');
});

// From a sample to an engine.

withBench('a material goes on as a sample without being uploaded', async (bench, proxy) => {
  await bench.open(listed('rock'));
  bench.set({derive: true, relief: '0.5', tiling: 'x'});
  await bench.make();
  assert.match(await checkCommand(bench), /--derive normal,height,ao\S* --relief 0.5/);
  const uploads = proxy.count(/^POST \/v1\/images$/);
  await bench.useAsSample(await finished(bench));
  assert.equal(bench.draft.samples[0].maps.length, 5);
  bench.set({task: 'convert', scale: '0.5'});
  await bench.make();
  assert.equal(
    await checkCommand(bench),
    'texsynth convert rock_seed0 --scale 0.5 --tile x -o rock_step2_converted/ --format png',
  );
  assert.equal(proxy.count(/^POST \/v1\/images$/), uploads);
});

withBench('a result is exported for an engine, at any size', async (bench) => {
  await bench.open(listed('rock'));
  await bench.make();
  bench.setExport({pack: 'godot', format: 'dds', compression: 'bc1', mipmaps: false});
  assert.match(await checkCommand(bench), /--pack godot --compression bc1 --no-mipmaps/);
  bench.setExport({pack: 'gltf', format: '', side: '32'});
  assert.match(await checkCommand(bench), / && texsynth convert rock_seed0 --size 32 --tile both/);

  mkdirSync('nameless');
  for (const name of ['color', 'roughness']) copyFileSync('stones.png', `nameless/${name}.png`);
  await bench.open(listed('nameless'));
  bench.set({task: 'convert'});
  bench.setExport({side: ''});
  await bench.make();
  await checkCommand(bench);
  assert.ok(readdirSync('nameless_converted').includes('nameless.gltf'));
});

withBench('floats are kept on the way from one job to the next', async (bench) => {
  execSync('texsynth convert stones.png --convert-color -o linear.exr', {stdio: 'pipe'});
  await bench.open(listed('linear.exr'));
  await bench.make();
  bench.setExport({format: 'exr', side: '64'});
  assert.match(await checkCommand(bench), /-o linear_seed0.tif && /);
  await bench.useAsSample(await finished(bench));
  const [{file, shown}] = bench.draft.samples[0].maps;
  assert.deepEqual([file.name, shown.name], ['linear_seed0.tif', 'linear.png']);
});

withBench('maps are added and removed, and archives opened', async (bench) => {
  await bench.open(listed('deflated.zip'));
  const roles = () => bench.draft.samples[0].maps.map(({role}) => role.slice(5));
  assert.deepEqual(roles(), ['BASE_COLOR', 'HEIGHT', 'ROUGHNESS']);
  bench.removeMap(bench.draft.samples[0].maps[1]);
  await bench.addMaps([fileAt('leaning_normal.png')]);
  assert.deepEqual(roles(), ['BASE_COLOR', 'ROUGHNESS', 'NORMAL_GL']);
  await bench.make();
  assert.match(await checkCommand(bench), /--map normal_gl=leaning_normal.png/);
  await bench.open(listed('downloads/rock_seed0.zip'));
  assert.deepEqual(roles(), ['BASE_COLOR', 'ROUGHNESS', 'NORMAL_GL']);
  assert.equal(bench.draft.samples[0].size.width, 128);

  const cut = new File([fileAt('deflated.zip').slice(0, 900)], 'cut.zip');
  await assert.rejects(
    bench.open({files: [cut], folder: '', subfolders: []}),
    /cut.zip is damaged/,
  );
});

withBench('samples are mixed by labels, without what is not to be copied', async (bench) => {
  await bench.open(listed('rock'));
  bench.removeMap(bench.draft.samples[0].maps[2]);
  bench.set({task: 'mix', placing: 'painted'});
  await assert.rejects(bench.make(), /needs a second sample/);
  await bench.addSample(listed('samples/water.png'));
  bench.set({scale: '0.5'});
  bench.setDrawing('avoided', dot(0, 0));
  bench.setDrawing('labels', dot(0.5, 0.5, bench.draft.samples[1].label));
  await bench.make();
  assert.match(
    await checkCommand(bench),
    /--guide .* --scale 1,0.5 --sample-mask none --sample-mask/,
  );
  bench.removeSample(1);
  assert.deepEqual(bench.draft.labels.strokes, []);
});

withBench('a lone colour map gains a material, and loses its shading', async (bench) => {
  await bench.open(listed('stones.png'));
  bench.set({task: 'convert', derive: true, delight: '1'});
  const {job} = await made(bench);
  assert.equal(job?.outputs.length, 5);
  assert.match(await checkCommand(bench), /--derive normal,height,ao,roughness --delight 1/);
  await bench.useAsSample(await finished(bench));
  await bench.make();
  await checkCommand(bench);
});

withBench(
  'cells are sent only once they are corrected, to a job that follows them',
  async (bench) => {
    await bench.open(listed('paving.png'));
    await bench.correctCells();
    const [{cells, cellCount}] = bench.draft.samples;
    assert.ok(cellCount > 5 && cells.ground);
    const sent = () => 'cells' in planOf(bench.draft, methods).recipe;
    assert.ok(!sent());
    bench.setDrawing('cells', {...cells, strokes: dot(0.5, 0.5).strokes});
    assert.ok(sent());
    bench.set({method: 'quilt'});
    assert.ok(!sent());
    bench.clear('cells');
    assert.deepEqual(bench.draft.samples[0].cells, cells);
    const fine = Number(bench.draft.settings.brushSize);
    bench.set({task: 'repair'});
    assert.ok(Number(bench.draft.settings.brushSize) > fine);
  },
);

withBench('the tiles of a random map join', async (bench) => {
  await bench.open(listed('stones.png'));
  bench.set({task: 'tileset', tileSize: '32'});
  const {files} = await made(bench);
  assert.match(await checkCommand(bench), /--tileset wang --size 32/);
  // From docs/tile-sets.md: top left, top right, bottom left and bottom right.
  const corners = '0000 0001 0110 1000 0010 0101 1011 0011 1001 0111 1111 1110 0100 1100 1101 1010';
  const map = randomMap(await files[1].text(), 16).map((tile) => corners.split(' ')[tile]);
  assert.ok(new Set(map).size > 8);
  for (const [at, [, topRight, bottomLeft, bottomRight]] of map.entries()) {
    const [right, below] = [map[at - (at % 16) + ((at + 1) % 16)], map[(at + 16) % 256]];
    assert.equal(right[0] + right[2], topRight + bottomRight);
    assert.equal(below[0] + below[1], bottomLeft + bottomRight);
  }
});

withBench('the remedy of a warning ends it', async (bench) => {
  await bench.open(listed('framed.png'));
  const [warning] = (await made(bench)).job?.warnings ?? [];
  assert.match(warning, /--sample-mask/);
  const {text, remedies} = explain(warning, bench.draft);
  assert.doesNotMatch(text, /--|mask/);
  bench.set(remedies[0].settings ?? {});
  assert.ok(!(await made(bench)).job?.warnings.includes(warning));
});

test('advice is given in the words and the controls of the page', () => {
  for (const [message, text, ...labels] of [
    [
      'the output holds too few periods; use a larger --size, or --no-tile',
      'The output holds too few periods.',
      'Make it twice as large',
      'Do not tile',
    ],
    [
      'too few whole stones; give a larger piece of it, or raise patch_size with --set',
      'Too few whole stones; give a larger piece of it.',
      'Set the patch size',
    ],
    [
      'the material has its own normal_gl, so --later is idle',
      'The material has its own Normal GL, so later is idle.',
    ],
    [
      'it shows two surfaces; mark the part to use with --corners or --sample-mask',
      'It shows two surfaces.',
      'Place the corners',
      'Brush what to leave out',
    ],
    ['old_wall--b.png is broken', 'old_wall--b.png is broken.'],
  ]) {
    const explained = explain(message, EMPTY_DRAFT, {width: 64, height: 64});
    assert.deepEqual(
      [explained.text, ...explained.remedies.map(({label}) => label)],
      [text, ...labels],
    );
  }
});

test('an archive has only names that Windows allows', async () => {
  const entries = ['a<b>:c?.png', 'A_b__c*.png', 'nul.png', 'maps./x|y.png'].map((path) => ({
    path,
    file: new File([path], 'any'),
  }));
  assert.deepEqual(
    (await unzip(await zip(entries, 'all.zip'))).map(({path}) => path),
    ['a_b__c_.png', 'A_b__c_-2.png', 'nul_.png', 'maps_/x_y.png'],
  );
});

test('PowerShell is given its own quotes', () => {
  const words = ['texsynth', "it's $a.png", 'l’eau', '--corners', '0,0:9,9', '1kb', '512', '@x'];
  assert.equal(
    commandLine([words, ['texsynth', '-o', 'out/a.png']], 'powershell'),
    "texsynth 'it''s $a.png' 'l’’eau' --corners '0,0:9,9' '1kb' 512 '@x'; texsynth -o out/a.png",
  );
});
