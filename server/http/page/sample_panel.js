// The ways to pick a sample, and the list of its maps.
import * as api from './api.js';
import {attempt, byId, contextOf, create, describeSize, input, onClick, showNotes} from './dom.js';
import {release} from './light.js';
import {ROLES, stemOf} from './picture.js';
import {listChosen, listDropped, readSample} from './sample.js';
import {arrive, samplePane, showViews} from './stage.js';
/** @import {Listing, Sample, SampleMap} from './sample.js' */

/** @type {Sample | null} */
export let sample = null;
/** The latest pick, which wins over any that is still being read. @type {Promise<Sample> | null} */
let reading = null;
let onChange = () => {};

/** The sample, once the latest pick has been read. */
export async function currentSample() {
  await reading;
  if (!sample) throw new Error('there is no sample yet; drop an image, or pick one of the samples');
  return sample;
}

function rowOf(/** @type {SampleMap} */ map) {
  const thumbnail = contextOf(create('canvas', {width: 56, height: 56}));
  thumbnail.imageSmoothingQuality = 'high';
  thumbnail.drawImage(map.image, 0, 0, 56, 56);
  const roles = create(
    'select',
    {ariaLabel: `Role of ${map.name}`},
    ...Object.entries(ROLES).map(
      ([role, name]) => new Option(name, role, false, role === map.role),
    ),
  );
  roles.addEventListener('change', () => {
    map.role = roles.value;
    showViews();
  });
  // A long name loses its start, since its end tells the map.
  const name = create(
    'span',
    {title: `${map.name}, ${describeSize(map.size)}`},
    create('bdi', {}, map.name),
  );
  return create('li', {}, create('label', {}, thumbnail.canvas, name, roles));
}

function describe() {
  byId('sample-caption').textContent = sample && `${sample.name} · ${describeSize(sample.picture)}`;
}

/**
 * @param {Listing | Promise<Listing>} listing
 * @param {HTMLElement} [shipped] The button of the shipped sample that it is.
 */
async function open(listing, shipped = undefined) {
  const mine = (reading = Promise.resolve(listing).then(readSample));
  byId('sample-caption').textContent = 'Reading…';
  try {
    const next = await mine;
    if (reading !== mine) return release(next.picture);
    release(sample?.picture);
    sample = next;
    for (const other of byId('shipped').children) other.ariaPressed = String(other === shipped);
    byId('maps').replaceChildren(...sample.maps.map(rowOf));
    showNotes('sample-notes', sample.warnings, sample.skipped);
    byId('no-sample').hidden = true;
    samplePane.show(sample.picture);
    onChange();
    arrive(samplePane);
  } finally {
    if (reading === mine) {
      reading = null;
      describe();
    }
  }
}

/** The shipped samples that make the best first try. */
const FIRST = ['wall.jpg', 'paving', 'lawn.jpg'];

/** A file in samples/ is a sample, and so is a folder there. */
async function offerShipped() {
  /** @type {Map<string, string[]>} */
  const samples = new Map(FIRST.map((name) => [name, []]));
  for (const path of await api.listSamples()) {
    const name = path.split('/')[1];
    samples.set(name, [...(samples.get(name) ?? []), path]);
  }
  for (const [name, paths] of samples) {
    const folder = paths[0].split('/').length > 2 ? name : '';
    const face = paths.find((path) => /colou?r|albedo|diff/i.test(path)) ?? paths[0];
    const choice = create(
      'button',
      {type: 'button', title: stemOf(name), ariaPressed: 'false'},
      create('img', {src: encodeURI(face), alt: stemOf(name)}),
    );
    const list = async () => ({
      files: await Promise.all(paths.map(api.fetchSample)),
      folder,
      subfolders: [],
      prefix: 'samples/',
    });
    choice.addEventListener('click', () => void attempt(() => open(list(), choice)));
    byId('shipped').append(choice);
  }
}

/** @param {() => void} listener Called when there is another sample. */
export function startSamplePanel(listener) {
  onChange = listener;
  for (const id of ['files', 'folder']) {
    onClick(`open-${id}`, () => input(id).click());
    input(id).addEventListener('change', () => {
      const files = [...(input(id).files ?? [])];
      // So that the same file can be opened again once it has been edited.
      input(id).value = '';
      if (files.length > 0) void attempt(() => open(listChosen(files)));
    });
  }
  for (const type of /** @type {const} */ (['dragover', 'dragleave', 'drop'])) {
    document.addEventListener(type, (event) => {
      const dropped = event.dataTransfer;
      if (!dropped?.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('dropping', type === 'dragover');
      if (type === 'drop') void attempt(() => open(listDropped(dropped)));
    });
  }
  return offerShipped();
}
