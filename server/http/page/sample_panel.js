// The ways to pick a sample, the list of its maps, and that of the samples of a mix.
import {byId, create, describeSize, fillWith, select} from './dom.js';
import {activeIndex, activeSample, partsOf} from './model/draft.js';
import {ROLES, stemOf} from './model/names.js';
import {mainOf} from './model/sample.js';
import {attempt, buttonFor, showNotes} from './notices.js';
import {onDrop, onPick} from './picking.js';
import {thumbnailOf} from './picture.js';
/** @import {Api} from './model/api.js' */
/** @import {Workbench} from './model/workbench.js' */

/** The shipped samples that make the best first try. */
const FIRST = ['wall.jpg', 'paving', 'lawn.jpg'];

/** @type {(name: string, disabled: boolean, remove: () => void) => HTMLElement} */
function removerOf(name, disabled, remove) {
  const label = `Remove ${name}`;
  const properties = {className: 'remove', ariaLabel: label, title: label, disabled};
  return Object.assign(buttonFor('×', remove), properties);
}

function drawMaps(/** @type {Workbench} */ bench) {
  const mapsNow = () => activeSample(bench.draft)?.maps ?? [];
  const maps = mapsNow();
  const files = maps.map(({file}) => file);
  fillWith(byId('maps'), files, () =>
    maps.map(({file, shown, size}, index) => {
      const roles = create(
        'select',
        {ariaLabel: `Role of ${file.name}`},
        ...Object.entries(ROLES).map(([role, name]) => new Option(name, role)),
      );
      roles.addEventListener('input', () => bench.setRole(mapsNow()[index], roles.value));
      // A long name loses its start, since its end tells the map.
      const title = `${file.name}, ${describeSize(size)}`;
      const name = create('span', {title}, create('bdi', {}, file.name));
      const remover = removerOf(file.name, maps.length === 1, () =>
        bench.removeMap(mapsNow()[index]),
      );
      return create('li', {}, create('label', {}, thumbnailOf(shown), name, roles), remover);
    }),
  );
  for (const [index, roles] of byId('maps').querySelectorAll('select').entries())
    roles.value = maps[index].role;
  byId('add-map').hidden = maps.length === 0;
}

function drawSamples(/** @type {Workbench} */ bench) {
  const {samples} = bench.draft;
  const hasLabels = partsOf(bench.draft).has('labels');
  const rows = samples.map(({name, label, maps}) => ({
    name,
    label: hasLabels ? label : '',
    face: mainOf(maps).shown,
  }));
  fillWith(byId('samples'), rows, () =>
    rows.map(({name, label, face}, index) => {
      const choice = buttonFor('', () => {
        // To choose a sample is to paint with it.
        const {tool} = bench.draft.settings;
        bench.set({active: index, tool: tool === 'flow' ? '' : tool});
      });
      const swatch = create('i');
      swatch.style.background = label;
      choice.append(thumbnailOf(face), create('span', {}, name), swatch);
      return create(
        'li',
        {},
        choice,
        removerOf(name, rows.length === 1, () => bench.removeSample(index)),
      );
    }),
  );
  for (const [index, row] of [...byId('samples').children].entries())
    row.children[0].ariaPressed = String(index === activeIndex(bench.draft));
}

/**
 * A file in samples/ is a sample, and so is a folder there.
 * @param {Workbench} bench
 * @param {Api} api
 * @param {string[]} all The paths of their files.
 */
function offerShipped(bench, api, all) {
  /** @type {Map<string, string[]>} */
  const samples = new Map(FIRST.map((name) => [name, []]));
  for (const path of all) {
    const name = path.split('/')[1];
    samples.set(name, [...(samples.get(name) ?? []), path]);
  }
  async function list(/** @type {string} */ name) {
    const paths = samples.get(name) ?? [];
    return {
      files: await Promise.all(paths.map((path) => api.fetchSample(path))),
      folder: paths[0].split('/').length > 2 ? name : '',
      subfolders: [],
      prefix: 'samples/',
    };
  }
  const more = select('add-shipped');
  for (const [name, paths] of samples) {
    const face = paths.find((path) => /colou?r|albedo|diff/i.test(path)) ?? paths[0];
    const choice = buttonFor(
      '',
      () => (choice.ariaPressed === 'true' && !bench.reading) || bench.open(list(name)),
    );
    Object.assign(choice, {title: stemOf(name), value: `samples/${name}`});
    choice.append(create('img', {src: encodeURI(face), alt: stemOf(name)}));
    byId('shipped').append(choice);
    more.append(new Option(stemOf(name), name));
  }
  more.addEventListener('change', () => {
    const name = more.value;
    more.value = '';
    void attempt(() => bench.addSample(list(name)));
  });
}

/**
 * Returns the function that draws it.
 * @param {Workbench} bench
 * @param {Api} api
 * @param {string[]} shipped
 */
export function startSamplePanel(bench, api, shipped) {
  offerShipped(bench, api, shipped);
  onDrop((listing) => bench.open(listing));
  for (const kind of ['files', 'folder']) {
    onPick(`open-${kind}`, (listing) => bench.open(listing));
    onPick(`add-${kind}`, (listing) => bench.addSample(listing));
  }
  onPick('add-map', ({files}) => bench.addMaps(files));
  return () => {
    const [first] = bench.draft.samples;
    const path = first && (first.folder || (first.maps.length === 1 && first.maps[0].path));
    for (const choice of byId('shipped').querySelectorAll('button'))
      choice.ariaPressed = String(choice.value === path);
    drawMaps(bench);
    drawSamples(bench);
    const {warnings = [], skipped = []} = activeSample(bench.draft) ?? {};
    showNotes('sample-notes', warnings, {notices: skipped});
  };
}
