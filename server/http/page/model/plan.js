// From a draft to a recipe, and to the arguments with which the command line makes the same bytes.
import {directionOf, fitted, isBlank, partsOf, samplesOf, sizeOf, sketchOf} from './draft.js';
import {flowMapOf} from './flow.js';
import {asOperand, extensionOf, safeName} from './names.js';
import {methodsFor, valueOf} from './options.js';
import {same} from './values.js';

/** @type {Record<string, string>} */
const TILINGS = {both: 'BOTH', x: 'HORIZONTAL', y: 'VERTICAL', none: 'NONE'};
const DERIVED = {
  ROLE_NORMAL_GL: 'normal',
  ROLE_HEIGHT: 'height',
  ROLE_OCCLUSION: 'ao',
  ROLE_ROUGHNESS: 'roughness',
};

export const axesOf = (/** @type {string} */ tiling) => ({
  x: /both|x/.test(tiling),
  y: /both|y/.test(tiling),
});
export const tilingOf = (/** @type {Axes} */ {x, y}) => (x ? (y ? 'both' : 'x') : y ? 'y' : 'none');

function numberIn(/** @type {string} */ text, /** @type {string} */ name) {
  const plain = text.trim().replace(',', '.').replace('−', '-');
  if (/^(-?(\d+\.?\d*|\.\d+))?$/.test(plain)) return Number(plain);
  throw new Error(`${name} is "${text}"; give a number, as 0.5`);
}

function wholeNumberIn(/** @type {string} */ text, /** @type {string} */ name) {
  if (/^\d*$/.test(text.trim())) return BigInt(text);
  throw new Error(`${name} is "${text}"; give a whole number, from 0`);
}

export function seedOf(/** @type {Draft} */ draft) {
  const seed = partsOf(draft).has('seed') ? wholeNumberIn(draft.settings.seed, 'the seed') : 0n;
  if (seed >= 2n ** 64n) throw new Error('the seed is too large; give one of at most 19 digits');
  return seed;
}

/** Collects a recipe and its flags together, so that they cannot disagree. */
class Planner {
  /** @type {Recipe} */
  recipe = {};
  /** @type {string[]} */
  words = [];
  /** @type {Plan['inputs']} */
  inputs = {};
  tiles = {x: false, y: false};

  /**
   * @param {Draft} draft
   * @param {MethodInfo[]} methods
   */
  constructor(draft, methods) {
    this.draft = draft;
    this.methods = methods;
    this.settings = draft.settings;
    this.samples = samplesOf(draft);
    this.first = this.samples[0];
    /** @type {Recipe[]} */
    this.entries = this.samples.map((sample, index) => ({maps: this.#addMaps(sample, index)}));
    this.recipe.samples = this.entries;
  }

  /**
   * Sets a field of the recipe, and the flag that stands for it.
   * @param {string} field
   * @param {unknown} value
   * @param {string} text The flag's value, unless it is a switch.
   */
  set(field, value, text = String(value), flag = field.replaceAll('_', '-')) {
    this.recipe[field] = value;
    this.words.push(`--${flag}`, ...(value === true && text === 'true' ? [] : [text]));
  }

  setSize(/** @type {Size} */ {width, height}) {
    this.set('size', {width, height}, width === height ? `${width}` : `${width}x${height}`);
  }

  /** @param {string} tiling @param {string} usual What the engine does if it is not told. */
  setTiling(tiling, usual) {
    this.tiles = axesOf(tiling);
    if (tiling !== usual) this.set('tiling', `TILING_${TILINGS[tiling]}`, tiling, 'tile');
  }

  /** @type {(field: string, layer: Layer, flag?: string) => void} */
  setSketch(field, layer, flag = field) {
    const sketch = (this.inputs[sketchOf(this.draft, layer).name] = sketchOf(this.draft, layer));
    this.set(field, sketch, asOperand(sketch.name), flag);
  }

  /**
   * Gives each sample that `needs` one its own sketch.
   * @param {string} field Of a sample.
   * @param {Sketch['layer']} layer
   * @param {string} flag
   * @param {(sample: Sample) => boolean} needs
   */
  setSketches(field, layer, flag, needs) {
    if (!this.samples.some(needs)) return;
    for (const [index, sample] of this.samples.entries()) {
      const sketch = needs(sample) && sketchOf(this.draft, layer, index);
      if (sketch) this.entries[index][field] = this.inputs[sketch.name] = sketch;
      this.words.push(`--${flag}`, sketch ? asOperand(sketch.name) : 'none');
    }
  }

  #addMaps(/** @type {Sample} */ sample, /** @type {number} */ index) {
    const {maps} = sample;
    // The command line would mix loose files, unless each is declared as a map. In a mix even that
    // does not do, so they must be saved as a folder.
    const areLoose = !sample.folder && maps.length > 1;
    const gathers = areLoose && this.samples.length > 1;
    const folder = gathers ? `sample${index + 1}` : sample.folder;
    const pathOf = (/** @type {SampleMap} */ map) =>
      gathers ? `${folder}/${map.file.name}` : map.path;
    if (gathers || sample.generation > 0)
      for (const map of maps) this.inputs[pathOf(map)] = map.file;
    if (folder || !areLoose) this.words.push(asOperand(folder || maps[0].path));
    return maps.map((map) => {
      if (!areLoose && map.role === map.found) return {image: map.file};
      this.words.push('--map', `${map.role.slice('ROLE_'.length).toLowerCase()}=${pathOf(map)}`);
      return {image: map.file, role: map.role};
    });
  }
}

/**
 * What each part that draft.js names adds to a plan.
 * @type {Partial<Record<string, (plan: Planner) => void>>}
 */
const WRITERS = {
  size(plan) {
    const {size, width, height} = plan.settings;
    if (size === 'other') {
      wholeNumberIn(width, 'the width');
      wholeNumberIn(height, 'the height');
    }
    // What is painted over the output must have its shape.
    const parts = partsOf(plan.draft);
    if (size || parts.has('labels') || parts.has('flow')) plan.setSize(sizeOf(plan.draft));
  },
  resize(plan) {
    if (plan.settings.resize) plan.setSize(fitted(plan.first.size, Number(plan.settings.resize)));
  },
  scale(plan) {
    const scales = plan.samples.map(({settings: {scale}}) => numberIn(scale || '1', 'the scale'));
    if (scales.some((scale) => scale !== 1)) plan.set('scale', scales);
  },
  angle(plan) {
    const angles = plan.samples.map(({settings: {angle}}) =>
      numberIn(angle.replace('°', ''), 'the angle'),
    );
    if (angles.some(Boolean)) plan.set('angle', angles);
  },
  direction(plan) {
    const ways = plan.samples.map((sample) => directionOf(plan.draft, sample));
    if (!ways.some(Boolean)) return;
    const flowMap = flowMapOf(sketchOf(plan.draft, 'flow'));
    if (ways.includes('flow')) {
      if (isBlank(flowMap.drawing))
        throw new Error('no direction is drawn yet; draw strokes the way that the texture runs');
      plan.inputs[flowMap.name] = flowMap;
    }
    plan.recipe.direction = ways.map((way) =>
      way === 'flow' ? {flow_map: flowMap} : way ? {path: true} : {},
    );
    for (const way of ways)
      plan.words.push('--direction', way === 'flow' ? asOperand(flowMap.name) : way || 'none');
  },
  layers(plan) {
    const heights = plan.samples.map(({settings}) => Number(settings.layerHeight));
    if (heights.some(Boolean)) plan.set('layer_height', heights);
    const {transition} = plan.settings;
    if (transition.trim()) plan.set('transition', numberIn(transition, 'the border width'));
  },
  match(plan) {
    const {reference} = plan.draft;
    if (!reference) return;
    // Under its own name it could be taken for a sample from another folder.
    const name = safeName(`${plan.first.name}_colours${extensionOf(reference.name)}`);
    plan.inputs[name] = reference;
    plan.set('match_color', reference, asOperand(name));
  },
  effort(plan) {
    const {effort} = plan.settings;
    if (effort) plan.set('effort', `EFFORT_${effort.toUpperCase()}`, effort);
  },
  tiling(plan) {
    const parts = partsOf(plan.draft);
    const isFixed = parts.has('labels') || (parts.has('extend') && plan.settings.extend);
    plan.setTiling(plan.settings.tiling, isFixed ? '' : 'both');
  },
  keptTiling(plan) {
    const {settings, learned} = plan.first;
    const tiling = settings.keptTiling || (learned.tiles && tilingOf(learned.tiles));
    if (tiling) plan.setTiling(tiling, plan.recipe.convert ? '' : 'none');
  },
  turns(plan) {
    const {mirror, rotate} = plan.settings;
    if (mirror) plan.set('mirror', `MIRROR_${mirror.toUpperCase()}`, mirror);
    if (rotate) plan.set('rotate', rotate);
  },
  extend(plan) {
    if (plan.settings.extend) plan.set('extend', true);
  },
  tileable(plan) {
    plan.set('make_tileable', true);
    plan.tiles = axesOf('both');
  },
  convert(plan) {
    plan.recipe.convert = true;
  },
  photo(plan) {
    const {corners} = plan.first;
    plan.set('photo', true);
    if (corners.length > 0) plan.set('corners', corners, corners.map(({x, y}) => [x, y]).join(':'));
  },
  proportions(plan) {
    const {corners, settings} = plan.first;
    if (!settings.proportions.trim()) return;
    const sides = settings.proportions
      .split(/[:x×/]/)
      .map((side) => Number(side.replace(',', '.')));
    const [width, height = 1] = sides;
    if (sides.length > 2 || !sides.every((side) => side > 0 && side < Infinity))
      throw new Error(`the proportions are "${settings.proportions}"; give two numbers, as 3:2`);
    if (corners.length === 0)
      throw new Error('the proportions are those of your rectangle; place its corners first');
    const lengths = corners.map(({x, y}, i) =>
      Math.hypot(x - corners[(i + 1) % 4].x, y - corners[(i + 1) % 4].y),
    );
    plan.setSize(fitted({width, height}, Math.round(Math.max(...lengths))));
  },
  fill(plan) {
    if (plan.first.settings.fillsAlpha) plan.set('fill_transparent', true, 'alpha', 'fill');
    const margin = Number(wholeNumberIn(plan.settings.fillGrow, 'the widening of holes'));
    if (margin) plan.set('fill_grow', margin);
  },
  holes(plan) {
    if (isBlank(plan.first.holes))
      throw new Error('nothing is marked yet; brush over what should go');
    plan.setSketch('fill_mask', 'holes', 'fill');
  },
  avoided(plan) {
    const needsMask = (/** @type {Sample} */ one) =>
      !isBlank(one.avoided) || one.settings.copiesFrame;
    plan.setSketches('mask', 'avoided', 'sample-mask', needsMask);
  },
  cells(plan) {
    if (plan.first.cells.strokes.length > 0) plan.setSketch('cells', 'cells');
  },
  painting(plan) {
    if (isBlank(plan.draft.painting))
      throw new Error('the painting is empty; paint a shape to fill');
    plan.setSketch('target', 'painting');
    const {transfer} = plan.settings;
    if (transfer.trim()) plan.set('transfer', numberIn(transfer, 'light and dark'));
  },
  mix(plan) {
    if (plan.samples.length < 2) throw new Error('a mix needs a second sample; add one');
  },
  labels(plan) {
    if (isBlank(plan.draft.labels))
      throw new Error('nothing is painted yet; choose a sample, and paint where it goes');
    plan.setSketch('target', 'labels');
    plan.setSketches('guide', 'guide', 'guide', () => true);
  },
  tileset(plan) {
    if (plan.samples.length > 2) throw new Error('a tile set takes one sample or two; remove one');
    const kind = plan.samples.length === 1 ? 'wang' : 'terrain';
    plan.set('tileset', `TILESET_${kind.toUpperCase()}`, kind);
    const side = Number(plan.settings.tileSize);
    if (side) plan.setSize({width: side, height: side});
    plan.tiles = axesOf('both');
  },
  method(plan) {
    const {chosen, options} = methodsFor(plan.draft, plan.methods);
    /** @type {Recipe} */
    const values = {};
    if (chosen !== plan.methods[0]) plan.words.push('--method', chosen.name);
    for (const option of options) {
      const text = plan.draft.options[`${chosen.name}.${option.name}`]?.trim();
      if (!text) continue;
      values[option.name] = valueOf(option, text);
      plan.words.push('--set', `${option.name}=${text}`);
    }
    plan.recipe.method = {[chosen.name.replaceAll('-', '_')]: values};
  },
  derive(plan) {
    if (plan.settings.derive)
      plan.set('derive', Object.keys(DERIVED), Object.values(DERIVED).join());
  },
  relief(plan) {
    const relief = Number(plan.settings.relief);
    if (relief !== 1) plan.set('relief', relief);
  },
  delight(plan) {
    if (plan.settings.delight) plan.set('delight', Number(plan.settings.delight));
  },
};

/**
 * Throws if the draft is not ready, in words for the user.
 * @param {Draft} draft
 * @param {MethodInfo[]} methods
 * @returns {Plan}
 */
export function planOf(draft, methods) {
  if (draft.samples.length === 0)
    throw new Error('there is no sample yet; drop an image, or pick one of the samples');
  const planner = new Planner(draft, methods);
  for (const part of partsOf(draft)) WRITERS[part]?.(planner);
  const {recipe, words, inputs, tiles, samples} = planner;
  const makesFolder =
    samples.some(({maps}) => maps.length > 1) || 'derive' in recipe || 'tileset' in recipe;
  return {draft, recipe, words, inputs, tiles, makesFolder};
}

/** Whether they give the same pixels for the same seed. */
export const areAlike = (/** @type {Plan | null} */ a, /** @type {Plan | null} */ b) =>
  Boolean(a && b && same(a.recipe, b.recipe));

/** Of the file, or of the folder of files, that a seed gives. It is never the sample's own. */
export function stemFor(/** @type {Plan} */ {draft, recipe}, /** @type {bigint} */ seed) {
  const [{ancestor, generation}] = draft.samples;
  // A label of the job holds it, in at most 256 bytes.
  const name = [...safeName(ancestor)].slice(0, 50).join('');
  const step = generation > 0 ? `_step${generation + 1}` : '';
  return `${name}${step}_${recipe.convert ? 'converted' : `seed${seed}`}`;
}
