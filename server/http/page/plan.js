// From the form to a recipe, and to the command line that makes the same bytes.
import {input, select} from './dom.js';
import {readMethod} from './methods.js';
import {corners, grows, holes, painting, task} from './task.js';
/** @import {Sample} from './sample.js' */

/** @type {Record<string, string>} */
const TILINGS = {both: 'BOTH', x: 'HORIZONTAL', y: 'VERTICAL', none: 'NONE'};

/** For a POSIX shell. */
const quoted = (/** @type {string} */ word) =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
/** So that it cannot be taken for a flag. */
const pathOf = (/** @type {string} */ path) => path.replace(/^-/, './-');

/** A field's text, which is empty or a number. */
function numberIn(/** @type {string} */ id, /** @type {string} */ name, whole = true) {
  const {value, validity} = input(id);
  if (!validity.badInput && (!whole || /^\d*$/.test(value.trim()))) return value.trim();
  throw new Error(`${name} must be a ${whole ? 'whole number, from 0' : 'number'}`);
}

export const readSeed = () => BigInt(numberIn('seed', 'the seed'));

/** Everything about a job but its seed and its format. */
export class Plan {
  /** @type {Recipe} */
  #recipe = {};
  /** The command's arguments. @type {string[]} */
  #words = [];
  /** The mask or the painting, which the command reads. @type {File | null} */
  drawing = null;
  tiles = {x: true, y: true};

  /** @param {Sample} sample */
  static async read(sample) {
    const plan = new Plan(sample);
    if (grows()) plan.#readSize();
    else if (task() === 'tile' || task() === 'photo') plan.#set('make_tileable', true);
    else plan.tiles = {x: false, y: false};
    if (task() === 'grow') plan.#readPatches();
    if (task() === 'photo') plan.#readPhoto();
    if (task() === 'repair') await plan.#readRepair();
    if (task() === 'paint') await plan.#readPainting();
    const {method, flags} = readMethod();
    plan.#recipe.method = method;
    plan.#words.push(...flags);
    return plan;
  }

  /** @param {Sample} sample */
  constructor(sample) {
    this.sample = sample;
    const {
      maps,
      listing: {folder, prefix = ''},
    } = sample;
    // The command line would mix several loose files, unless each is declared as a map.
    const loose = !folder && maps.length > 1;
    const declared = maps.filter((map) => loose || map.role !== map.found);
    if (folder || declared.length === 0)
      this.#words.push(pathOf(prefix + (folder || maps[0].name)));
    for (const {role, name} of declared) {
      this.#words.push(
        '--map',
        `${role.slice('ROLE_'.length).toLowerCase()}=${prefix}${folder && `${folder}/`}${name}`,
      );
    }
    this.#recipe.samples = [
      {
        maps: maps.map((map) => ({
          image: map.file,
          role: declared.includes(map) ? map.role : undefined,
        })),
      },
    ];
  }

  recipe(/** @type {bigint} */ seed, format = 'png') {
    return {
      ...this.#recipe,
      seed: String(seed),
      format: `FORMAT_${format.toUpperCase()}`,
      convert_color: this.#converts(format),
    };
  }

  /** The sample's, without what a browser would change when it saves a file. */
  get #name() {
    return this.sample.name.replace(/^[.\s]|[<>:"/\\|?*~\p{C}]/gu, '_');
  }

  /** Colour should look the same in any format, and only these can hold it as linear floats. */
  #converts(/** @type {string} */ format) {
    return format === 'exr' || this.sample.maps.some(({name}) => /\.(exr|hdr|tiff?)$/i.test(name));
  }

  /** Of the file, or of the folder of files, that a seed gives. */
  stem(/** @type {bigint} */ seed) {
    return `${this.#name}_seed${seed}`;
  }

  command(/** @type {bigint} */ seed, /** @type {string} */ format) {
    const stem = pathOf(this.stem(seed));
    const extension = {jpeg: 'jpg', tiff: 'tif'}[format] ?? format;
    const output =
      this.sample.maps.length > 1 ? [`${stem}/`, '--format', format] : [`${stem}.${extension}`];
    return [
      'texsynth',
      'run',
      ...this.#words,
      ...(seed ? ['--seed', String(seed)] : []),
      ...(this.#converts(format) ? ['--convert-color'] : []),
      '-o',
      ...output,
    ]
      .map(quoted)
      .join(' ');
  }

  /**
   * Sets a field of the recipe, and the flag that stands for it.
   * @param {string} field
   * @param {unknown} value
   * @param {string} text The flag's value, unless it is a switch.
   */
  #set(field, value, text = String(value), flag = field.replaceAll('_', '-')) {
    this.#recipe[field] = value;
    this.#words.push(`--${flag}`, ...(text === 'true' ? [] : [text]));
  }

  #readSize() {
    const side = select('size').value;
    const [width, height] =
      side === 'other'
        ? ['width', 'height'].map((id) => Number(numberIn(id, `the ${id}`)))
        : [side, side].map(Number);
    if (side)
      this.#set('size', {width, height}, width === height ? `${width}` : `${width}x${height}`);
    const tiling = select('tiling').value;
    this.tiles = {x: /both|x/.test(tiling), y: /both|y/.test(tiling)};
    if (tiling !== 'both' || input('extend').checked) {
      this.#set('tiling', `TILING_${TILINGS[tiling]}`, tiling, 'tile');
    }
  }

  #readPatches() {
    const [mirror, rotate] = [select('mirror').value, select('rotate').value];
    if (mirror) this.#set('mirror', `MIRROR_${mirror.toUpperCase()}`, mirror);
    if (rotate) this.#set('rotate', rotate);
    if (input('extend').checked) this.#set('extend', true);
  }

  #readPhoto() {
    this.#set('photo', true);
    const points = corners.chosen;
    if (points.length > 0)
      this.#set('corners', points, points.map(({x, y}) => `${x},${y}`).join(':'));
  }

  async #readRepair() {
    if (input('fill-alpha').checked) {
      this.#set('fill_transparent', true, 'alpha', 'fill');
    } else {
      if (holes.isEmpty()) throw new Error('nothing is marked yet; brush over what should go');
      this.drawing = await holes.mask(`${this.#name}_holes.png`);
      this.#set('fill_mask', this.drawing, pathOf(this.drawing.name), 'fill');
    }
    const margin = Number(numberIn('fill-grow', 'the widening of holes'));
    if (margin) this.#set('fill_grow', margin);
  }

  async #readPainting() {
    if (painting.isEmpty()) throw new Error('the painting is empty; paint a shape to fill');
    this.drawing = await painting.painting(`${this.#name}_painting.png`);
    this.#set('target', this.drawing, pathOf(this.drawing.name));
    const transfer = numberIn('transfer', 'light and dark', false);
    if (transfer) this.#set('transfer', Number(transfer));
  }
}
