// The page's model with no browser, against a real server and through a proxy that breaks calls.
import assert from 'node:assert/strict';
import {execSync} from 'node:child_process';
import {copyFileSync, mkdirSync, readdirSync} from 'node:fs';
import {test} from 'node:test';
import {
  BLANK,
  brushesOf,
  EMPTY_DRAFT,
  SAMPLE_SETTINGS,
  sketchOf,
} from '../../server/http/page/model/draft.js';
import {flowMapOf} from '../../server/http/page/model/flow.js';
import {commandLine} from '../../server/http/page/model/names.js';
import {planOf} from '../../server/http/page/model/plan.js';
import {attachmentOf, nameOf, tilesOf} from '../../server/http/page/model/result.js';
import {randomMap} from '../../server/http/page/model/tile_map.js';
import {replaced} from '../../server/http/page/model/values.js';
import {MOST_STEPS, Workbench} from '../../server/http/page/model/workbench.js';
import {unzip, zip} from '../../server/http/page/model/zip.js';
import {
  bytesOf,
  checkCommand,
  direct,
  dot,
  fileAt,
  finished,
  line,
  listed,
  made,
  methods,
  until,
  withBench,
} from './bench.mjs';
import {plainImaging} from './plain_imaging.mjs';

const SUBMIT = /^POST \/v1\/jobs$/;
const POLL = /^GET \/v1\/jobs\/[^/]+$/;
const OUTPUT = /^GET .*\/outputs\//;

const seedsOf = (/** @type {Workbench} */ bench) =>
  bench.step.results.map(({seed}) => Number(seed));
const stateOf = async (/** @type {Result} */ {job}) =>
  (await direct.connection.json(`v1/jobs/${job?.id}`)).job.state;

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
  const result = await made(bench);
  assert.match(await checkCommand(bench), /--tileset wang --size 32/);
  // From docs/tile-sets.md: top left, top right, bottom left and bottom right.
  const corners = '0000 0001 0110 1000 0010 0101 1011 0011 1001 0111 1111 1110 0100 1100 1101 1010';
  const map = randomMap((await attachmentOf(result, 'tileset')?.text()) ?? '', 16).map(
    (tile) => corners.split(' ')[tile],
  );
  assert.ok(new Set(map).size > 8);
  for (const [at, [, topRight, bottomLeft, bottomRight]] of map.entries()) {
    const [right, below] = [map[at - (at % 16) + ((at + 1) % 16)], map[(at + 16) % 256]];
    assert.equal(right[0] + right[2], topRight + bottomRight);
    assert.equal(below[0] + below[1], bottomLeft + bottomRight);
  }
});

withBench('a texture is turned, follows strokes, and takes colours', async (bench) => {
  await bench.open(listed('stones.png'));
  bench.set({angle: '-30°', effort: 'fast'});
  bench.setReference(fileAt('samples/water.png'));
  await bench.make();
  assert.match(await checkCommand(bench), /--angle -30 --effort fast --match-color stones_colours/);
  assert.equal(Math.round((await finished(bench)).job?.report?.angle ?? 0), -30);

  bench.set({angle: '', direction: 'flow'});
  await assert.rejects(bench.make(), /no direction is drawn yet/);
  bench.setDrawing('flow', line([0.1, 0.8], [0.5, 0.6], [0.9, 0.3]));
  await bench.make();
  assert.match(await checkCommand(bench), /--size 192 --direction stones_flow.png/);
  for (const hiding of [{extend: true}, {method: 'quilt'}, {task: 'tile'}]) {
    const draft = {...bench.draft, settings: {...bench.draft.settings, ...hiding}};
    assert.ok(!('direction' in planOf(draft, methods).recipe));
  }
});

test('a flow map has red for x and green for up', () => {
  const colorsOf = (/** @type {number[][]} */ ...points) => {
    const sketch = sketchOf({...EMPTY_DRAFT, flow: line(...points)}, 'flow');
    return [...new Set(flowMapOf(sketch).drawing.strokes.map(({color}) => color))];
  };
  assert.deepEqual(colorsOf([0, 0.5], [0.002, 0.503], [0.5, 0.5], [1, 0.5]), ['#ff8080']);
  assert.deepEqual(colorsOf([0.5, 1], [0.5, 0]), ['#80ff80']);
  assert.deepEqual(colorsOf([0.5, 0.5]), []);
});

withBench('each sample of a mix has its own direction and height', async (bench) => {
  await bench.open(listed('samples/water.png'));
  bench.set({task: 'mix', placing: 'painted', direction: 'flow', layerHeight: '-0.2'});
  bench.set({size: 'other', width: '96', height: '96', scale: '0.5'});
  assert.equal(brushesOf(bench.draft).onCanvas, 'flow');
  bench.setDrawing('flow', line([0.1, 0.5], [0.9, 0.4]));
  await bench.addSample(listed('stones.png'));
  bench.set({direction: 'path', angle: '90', transition: '4'});
  assert.equal(brushesOf(bench.draft).onCanvas, 'labels');
  const [path] = line(...[1, 2, 3, 4, 5, 6, 7, 8, 9].map((i) => [i / 10, 0.5])).strokes;
  const color = bench.draft.samples[1].label;
  bench.setDrawing('labels', {ground: null, strokes: [{...path, color}]});
  await bench.make();
  assert.match(
    await checkCommand(bench),
    /--angle 0,90 --direction water_flow.png --direction path --layer-height -0.2,0 --transition 4/,
  );
  bench.set({placing: 'random'});
  await bench.make();
  assert.match(await checkCommand(bench), /--direction water_flow.png --direction none/);
});

withBench('a repair copies from more samples only on request', async (bench) => {
  await bench.open(listed('stones.png'));
  await bench.addSample(listed('samples/water.png'));
  bench.set({task: 'repair'});
  bench.setDrawing('holes', dot(0.5, 0.5));
  assert.deepEqual((await made(bench)).job?.sample_names, ['stones.png']);
  bench.set({copiesOthers: true});
  bench.set({active: 1});
  assert.equal(brushesOf(bench.draft).onSample, undefined, 'only the first sample has holes');
  await bench.make();
  assert.match(await checkCommand(bench), /run stones.png samples\/water.png --fill /);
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
