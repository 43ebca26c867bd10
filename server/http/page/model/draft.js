// The settings, and which of them apply to a task. The form shows just those, and a plan reads just
// those, so a hidden control never has an effect.
import {safeName} from './names.js';

/** Each is the value of the form's control of that name. */
export const SETTINGS = {
  task: 'grow',
  photoResult: 'tile',
  size: '',
  width: '1024',
  height: '512',
  resize: '',
  tileSize: '',
  canvas: '512',
  tiling: 'both',
  mirror: '',
  rotate: '',
  extend: false,
  fillGrow: '',
  transfer: '',
  placing: 'random',
  transition: '',
  copiesOthers: false,
  derive: false,
  relief: '1',
  delight: '',
  effort: '',
  method: 'auto',
  seed: '0',
  brushSize: '10',
  color: '#4f7a34',
  erases: false,
  /** The layer that is brushed, if not the task's own. */
  tool: '',
  /** The index of the sample that is shown, and painted with. */
  active: 0,
};

/** Those that belong to one sample, and end with it. */
export const SAMPLE_SETTINGS = {
  scale: '',
  angle: '',
  direction: '',
  layerHeight: '0',
  keptTiling: '',
  fillsAlpha: false,
  proportions: '',
  copiesFrame: false,
};

/** @type {Drawing} */
export const BLANK = {ground: null, strokes: []};

/** @type {Draft} */
export const EMPTY_DRAFT = {
  samples: [],
  settings: SETTINGS,
  options: {},
  painting: BLANK,
  labels: BLANK,
  flow: BLANK,
  reference: null,
};

// The corners of a tetrahedron, so that the blended edge of a stroke is never nearest to a third.
export const LABELS = ['#46d246', '#d24646', '#4646d2', '#d2d2d2'];

const SYNTHESIS = 'avoided cells effort method seed';
/** The parts of each kind of job, in the order of their flags. @type {Record<string, string>} */
const PARTS = {
  grow: `size tiling turns extend sources scale angle direction ${SYNTHESIS}`,
  tile: `tileable resize scale ${SYNTHESIS}`,
  'photo-tile': `tileable photo proportions ${SYNTHESIS}`,
  'photo-grow': `size tiling photo scale angle direction ${SYNTHESIS}`,
  'photo-straighten': 'convert photo proportions',
  repair: `fill holes keptTiling sources ${SYNTHESIS}`,
  paint: `painting scale ${SYNTHESIS}`,
  mix: `samples mix size labels tiling turns scale angle direction layers ${SYNTHESIS}`,
  tileset: `samples tileset turns scale angle layers ${SYNTHESIS}`,
  convert: 'convert resize scale keptTiling',
};

export function partsOf(/** @type {Draft} */ {settings, samples}) {
  const [first] = samples;
  const {task, photoResult} = settings;
  const parts = new Set(PARTS[task === 'photo' ? `photo-${photoResult}` : task].split(' '));
  parts.add('match').add('derive');
  if (settings.derive) parts.add('relief').add('delight');
  if (parts.has('resize') && settings.resize) parts.delete('scale');
  if (settings.placing !== 'painted') parts.delete('labels');
  if (first?.settings.fillsAlpha) parts.delete('holes');
  if (settings.method !== 'auto' || parts.has('painting') || parts.has('labels'))
    parts.delete('cells');
  const isExtended = parts.has('extend') && settings.extend;
  if (parts.has('extend') && !isExtended) parts.delete('sources');
  if (parts.has('sources') && settings.copiesOthers) parts.add('samples');
  if (settings.method !== 'auto' || isExtended)
    for (const part of ['angle', 'direction']) parts.delete(part);
  if (samples.length < 2) parts.delete('layers');
  const used = parts.has('samples') ? samples : samples.slice(0, 1);
  if (parts.has('direction') && used.some((one) => one.settings.direction === 'flow'))
    parts.add('flow');
  return parts;
}

/** What a sample follows: "flow", "path" or nothing. Only a painted label has a path. */
export const directionOf = (/** @type {Draft} */ draft, /** @type {Sample} */ {settings}) =>
  partsOf(draft).has(settings.direction === 'path' ? 'labels' : 'flow') ? settings.direction : '';

/** Those that the task uses. */
export const samplesOf = (/** @type {Draft} */ draft) =>
  partsOf(draft).has('samples') ? draft.samples : draft.samples.slice(0, 1);

export const activeIndex = (/** @type {Draft} */ draft) =>
  Math.max(0, Math.min(draft.settings.active, samplesOf(draft).length - 1));

/** @type {(draft: Draft) => Sample | undefined} */
export const activeSample = (draft) => draft.samples[activeIndex(draft)];

/** @type {SampleLayer[]} */
export const SAMPLE_LAYERS = ['cells', 'avoided', 'holes'];

/** Those that lie over the output, and belong to no one sample. @type {CanvasLayer[]} */
export const CANVAS_LAYERS = ['painting', 'labels', 'flow'];

/** The layers that a brush draws on: in the sample's pane, and in the painting's. */
export function brushesOf(/** @type {Draft} */ draft) {
  const parts = partsOf(draft);
  // Only the first sample is repaired, and only its cells can be corrected.
  if (activeIndex(draft) > 0) for (const layer of ['cells', 'holes']) parts.delete(layer);
  const canvases = CANVAS_LAYERS.filter((layer) => parts.has(layer));
  const usable = SAMPLE_LAYERS.filter((layer) => parts.has(layer) && draft.samples.length > 0);
  return {
    onSample:
      usable.find((layer) => layer === draft.settings.tool) ??
      usable.find((layer) => layer === 'holes'),
    onCanvas: canvases.find((layer) => layer === draft.settings.tool) ?? canvases.at(0),
  };
}

export const isBlank = (/** @type {Drawing} */ {ground, strokes}) =>
  !ground && strokes.every((stroke) => stroke.erases);

/** Whether the user has drawn or placed anything. */
export const hasHandwork = (/** @type {Draft} */ draft) =>
  CANVAS_LAYERS.some((layer) => !isBlank(draft[layer])) ||
  draft.samples.some(
    (one) => one.corners.length > 0 || SAMPLE_LAYERS.some((layer) => !isBlank(one[layer])),
  );

/** `shape`, with that longer side. */
export function fitted(/** @type {Size} */ shape, /** @type {number} */ side) {
  const scale = side / Math.max(shape.width, shape.height);
  const [width, height] = [shape.width, shape.height].map((one) => Math.round(one * scale) || 1);
  return {width, height};
}

/** The output's size as the form has it. A side that is no number is NaN. */
export function sizeOf(/** @type {Draft} */ {settings: {size, width, height}, samples: [first]}) {
  if (size === 'other') return {width: Number(width), height: Number(height)};
  if (size || !first) return {width: Number(size || 1024), height: Number(size || 1024)};
  const longer = Math.max(first.size.width, first.size.height);
  return fitted(first.size, 2 * longer * (Number(first.settings.scale) || 1));
}

/**
 * @param {Draft} draft
 * @param {Sketch['layer']} layer
 * @param {number} index Of the sample that it belongs to.
 * @returns {Sketch}
 */
export function sketchOf(draft, layer, index = 0) {
  /** @type {Sample | undefined} */
  const sample = draft.samples[index];
  const plain = {
    layer,
    name: `${safeName(sample?.name ?? '')}_${layer}${index > 0 ? index + 1 : ''}.png`,
    size: sample?.size ?? {width: 1, height: 1},
    ink: '',
  };
  switch (layer) {
    case 'guide':
      return {...plain, drawing: BLANK, backdrop: sample?.label ?? ''};
    case 'labels':
    case 'flow': {
      const size = sizeOf(draft);
      const shape = size.width > 0 && size.height > 0 ? size : {width: 1, height: 1};
      const backdrop = layer === 'labels' ? (sample?.label ?? '') : '';
      return {...plain, drawing: draft[layer], size: fitted(shape, 1024), backdrop};
    }
    case 'painting': {
      const shape = draft.painting.shape ?? {width: 1, height: 1};
      // An opaque sample fills the whole canvas, so a shape shows only against another colour.
      const backdrop = sample && !sample.isCutOut ? sample.palette[0] : '';
      const size = fitted(shape, Number(draft.settings.canvas));
      return {...plain, drawing: draft.painting, size, backdrop};
    }
    default: {
      const [ink, backdrop] = layer === 'holes' ? ['#fff', '#000'] : ['#000', '#fff'];
      return {...plain, drawing: sample?.[layer] ?? BLANK, ink, backdrop};
    }
  }
}

/** @type {(part: unknown) => part is Sketch} */
export const isSketch = (part) => typeof part === 'object' && part !== null && 'drawing' in part;
