// Warnings and faults of a real engine, and what the page's model offers for them.
import assert from 'node:assert/strict';
import {readdirSync, readFileSync} from 'node:fs';
import {test} from 'node:test';
import {explain} from '../../server/http/page/model/advice.js';
import {activeIndex, EMPTY_DRAFT} from '../../server/http/page/model/draft.js';
import {cureOf, faultsOf} from '../../server/http/page/model/faults.js';
import {BY_FLAG} from '../../server/http/page/model/remedies.js';
import {checkCommand, dot, finished, line, listed, made, methods, withBench} from './bench.mjs';
/** @import {Workbench} from '../../server/http/page/model/workbench.js' */

const ROOT = new URL('../../', import.meta.url);
const PAGE = readFileSync(new URL('server/http/page/index.html', ROOT), 'utf8');
const SMALL = {size: 'other', width: '128', height: '128'};

/** The chosen result's warnings as the page gives them, none of which may use the API's terms. */
async function adviceOn(/** @type {Workbench} */ bench) {
  const result = await finished(bench);
  const {warnings = []} = (await bench.export(result, '')) ?? {};
  return warnings.map((warning) => {
    const {text, remedies} = explain(warning, bench.draft, methods, result.job?.size);
    assert.doesNotMatch(text.replace(/\S+\.\w{3}\b/g, ''), /--|[_=`]|\b(mask|target|recipe)\b/);
    for (const {control = 'make'} of remedies)
      assert.ok(/^(option|corner)-/.test(control) || PAGE.includes(`id="${control}"`), control);
    return {warning, remedies};
  });
}

/**
 * A remedy's label, a sample, and what is done to it to draw a warning that has that remedy.
 * @type {[string, string, (bench: Workbench) => unknown][]}
 */
const CASES = [
  ['Copy that too', 'framed.png', () => {}],
  [
    'Use the default method',
    'paving.png',
    (bench) => bench.set({...SMALL, width: '256', height: '256', method: 'quilt'}),
  ],
  ['Try harder', 'paving.png', (bench) => bench.set({...SMALL, method: 'quilt'})],
  [
    'Turn on “Keep cells”',
    'paving.png',
    (bench) => {
      bench.set({...SMALL, width: '256', height: '256'});
      bench.setOptions({'auto.keep_cells': 'false'});
    },
  ],
  ['Correct the joints', 'stones.png', (bench) => bench.setOptions({'auto.structure': 'cells'})],
  ['Place the corners', 'stones.png', (bench) => bench.setOptions({'auto.structure': 'lattice'})],
  ['Treat it as a photograph', 'samples/brick.png', (bench) => bench.set({...SMALL, scale: '0.4'})],
  ['Do not tile', 'wall.png', (bench) => bench.set({...SMALL, angle: '20'})],
  ['Make it twice as large', 'wall.png', (bench) => bench.set({...SMALL, angle: '20'})],
  ['Make the tiles larger', 'paving.png', (bench) => bench.set({task: 'tileset', tileSize: '64'})],
  ['Set the relief', 'stones.png', (bench) => bench.set({task: 'convert', derive: true})],
  ['Add the missing maps', 'stones.png', (bench) => bench.setExport({pack: 'unity'})],
  ['Choose a format', 'rock', (bench) => bench.setExport({pack: 'unreal', format: 'webp'})],
  [
    'Choose a compression',
    'rock',
    (bench) => bench.setExport({pack: 'unity', format: 'dds', compression: 'bc7'}),
  ],
  [
    'Make it tile',
    'samples/gravel.png',
    (bench) => {
      bench.set({task: 'repair', keptTiling: 'both', scale: '0.25'});
      bench.setDrawing('holes', {
        ground: null,
        strokes: [{...dot(0.5, 0.5).strokes[0], width: 0.05}],
      });
    },
  ],
  [
    'Change the direction',
    'wall.png',
    (bench) => {
      bench.set({direction: 'flow', ...SMALL});
      bench.setDrawing('flow', line([0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8], [0.2, 0.3]));
    },
  ],
];

for (const [label, sample, provoke] of CASES) {
  withBench(`a warning offers "${label}"`, async (bench) => {
    await bench.open(listed(sample));
    provoke(bench);
    const before = await made(bench);
    const advice = await adviceOn(bench);
    const offered = advice.flatMap(({warning, remedies}) =>
      remedies.map((remedy) => ({warning, remedy})),
    );
    const {warning, remedy} =
      offered.find((one) => one.remedy.label === label) ?? assert.fail(JSON.stringify(advice));
    await bench.apply(remedy);
    assert.equal((await finished(bench)) === before, Boolean(remedy.control));
    if (remedy.control) return;
    for (const left of await adviceOn(bench)) assert.notEqual(left.warning, warning);
  });
}

withBench('a remedy goes to the sample that its warning is about', async (bench) => {
  await bench.open(listed('stones.png'));
  await bench.addSample(listed('framed.png'));
  bench.set({task: 'mix', active: 0});
  await bench.make();
  await bench.apply((await adviceOn(bench))[0].remedies[0]);
  const copies = bench.draft.samples.map(({settings}) => settings.copiesFrame);
  assert.deepEqual([activeIndex(bench.draft), copies], [1, [false, true]]);
  assert.deepEqual(await adviceOn(bench), []);
});

/** @returns {string[]} */
function sourcesIn(/** @type {URL} */ folder) {
  return readdirSync(folder, {withFileTypes: true}).flatMap((entry) => {
    if (entry.isDirectory()) return sourcesIn(new URL(`${entry.name}/`, folder));
    const isProduct = /(?<!_test)\.(cc|h)$/.test(entry.name);
    return isProduct ? readFileSync(new URL(entry.name, folder), 'utf8') : [];
  });
}

test('every flag that a message of the engine names has a remedy', () => {
  // An option is found by its own name. The page's jobs neither save mappings nor pack channels.
  const needless = ['set', 'save-mapping', 'channels'];
  const texts = sourcesIn(new URL('engine/', ROOT)).flatMap(
    (code) => code.match(/"[^"\n]*"/g) ?? [],
  );
  const flags = new Set(texts.flatMap((text) => text.match(/(?<=[ "`]--)[a-z][a-z-]+/g) ?? []));
  assert.ok(flags.has('effort'));
  assert.deepEqual(
    [...flags].filter((flag) => !BY_FLAG[flag] && !needless.includes(flag)),
    [],
  );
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
      'Open another sample',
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
    ['it breaks; add --set fit_period=true', 'It breaks.', 'Crop to whole periods'],
    ['it has seams; leave blend on, or leave structure unset', 'It has seams.', 'Turn on “Blend”'],
    ['--photo spoils its blend of blocks', 'Photo spoils its blend of blocks.'],
    ['old_wall--b.png is broken', 'old_wall--b.png is broken.'],
  ]) {
    const explained = explain(message, EMPTY_DRAFT, methods, {width: 64, height: 64});
    assert.deepEqual(
      [explained.text, ...explained.remedies.map(({label}) => label)],
      [text, ...labels],
    );
  }
  const mix = {...EMPTY_DRAFT, settings: {...EMPTY_DRAFT.settings, task: 'mix'}};
  assert.match(
    explain('it is askew; add --photo', mix).text,
    /askew; put it through the task Photo/,
  );
});

withBench(
  'a few faults are repaired where they lie, and many at the best effort',
  async (bench) => {
    await bench.open(listed('paving.png'));
    bench.set({size: 'other', width: '256', height: '256'});
    bench.setOptions({'auto.keep_cells': 'false'});
    const faulty = await made(bench);
    const {map} = faultsOf(faulty) ?? assert.fail();
    assert.doesNotMatch(await checkCommand(bench), /fault/, 'the map is no part of the download');

    const report = faulty.job?.report ?? assert.fail();
    report.fault_share = 0.5;
    assert.equal(cureOf(faulty), 'effort');
    bench.set({task: 'convert'});
    await bench.fixFaults(faulty);
    assert.match(await checkCommand(bench), /--size 256 --effort best --set keep_cells/);

    bench.visit(bench.state.steps[0]);
    report.fault_share = 0.1;
    await Promise.all([bench.fixFaults(faulty), bench.fixFaults(faulty)]);
    const {plan} = await finished(bench);
    assert.equal(plan?.draft.samples[0].holes.ground, map);
    assert.match(
      await checkCommand(bench),
      /run paving_seed0.png --fill-grow 4 --fill \S+ --tile both/,
    );
    assert.equal(bench.state.steps.length, 3);
  },
);
