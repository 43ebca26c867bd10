// One layer of brushwork as it looks on the screen, which is not as the engine gets it.
import {contextOf, create} from './dom.js';
import {groundOf, paintStroke} from './imaging.js';
import {activeIndex, fitted, sizeOf, sketchOf} from './model/draft.js';
import {courseOf} from './model/flow.js';
import {mainOf} from './model/sample.js';
import {same} from './model/values.js';

const LARGEST_OVERLAY = 2048;
const SWATCH_SIDE = 256;
/** Of the layers that lie over something else. @type {Partial<Record<string, string>>} */
const INKS = {holes: '#ff4d6a', avoided: '#38c8ff', cells: '#000', flow: '#123a6b'};

/**
 * A sample that a label is shown as, and its size in shares of the output's width.
 * @typedef {{label: string, file: File, width: number, height: number}} Swatch
 */

/** @type {(draft: Draft) => Swatch[]} */
const swatchesOf = (draft) =>
  draft.samples.map(({label, maps, size, settings}) => {
    const scale = (Number(settings.scale) || 1) / (sizeOf(draft).width || size.width);
    return {
      label,
      file: mainOf(maps).shown,
      width: scale * size.width,
      height: scale * size.height,
    };
  });

/** Tinted, so that samples which look alike can be told apart. */
async function patternOf(/** @type {Swatch} */ swatch, /** @type {number} */ outputWidth) {
  const side = SWATCH_SIDE;
  const context = contextOf(create('canvas', {width: side, height: side}));
  const options = {resizeWidth: side, resizeHeight: side};
  const image = await createImageBitmap(swatch.file, options).catch(() => null);
  if (image) context.drawImage(image, 0, 0);
  context.globalCompositeOperation = 'destination-over';
  context.fillStyle = swatch.label;
  context.fillRect(0, 0, side, side);
  Object.assign(context, {globalCompositeOperation: 'source-over', globalAlpha: 0.2});
  context.fillRect(0, 0, side, side);
  const pattern = context.createPattern(context.canvas, 'repeat');
  const scale = outputWidth / side;
  pattern?.setTransform(new DOMMatrix().scale(scale * swatch.width, scale * swatch.height));
  return pattern;
}

/** The lines of an arrow along a stroke. */
function arrowOf(/** @type {Stroke} */ stroke) {
  const points = courseOf(stroke);
  if (stroke.erases || points.length < 2) return [];
  const tip = points[points.length - 1];
  const before = points[Math.max(0, points.length - 3)];
  const way = Math.atan2(tip.y - before.y, tip.x - before.x);
  const length = Math.min(stroke.width / 2, 0.03);
  const [left, right] = [way - 0.5, way + 0.5].map((angle) => ({
    x: tip.x - length * Math.cos(angle),
    y: tip.y - length * Math.sin(angle),
  }));
  return [points, [left, tip, right]].map((line) => ({...stroke, points: line, width: 0.006}));
}

export class Overlay {
  #context = contextOf(create('canvas'));
  /** @type {Sketch | null} */
  #sketch = null;
  /** @type {CanvasImageSource | null} */
  #ground = null;
  /** By label. @type {Map<string, CanvasPattern | null>} */
  #patterns = new Map();
  /** What the ground and the patterns are loaded from. @type {unknown} */
  #source = null;
  #layer;

  constructor(/** @type {Layer} */ layer) {
    this.#layer = layer;
  }

  async show(/** @type {Draft} */ draft) {
    const layer = this.#layer;
    const sketch = sketchOf(draft, layer, layer in INKS ? activeIndex(draft) : 0);
    const swatches = layer === 'labels' ? swatchesOf(draft) : [];
    const source = [sketch.drawing.ground, swatches, sketch.size];
    const isLoaded = same(source, this.#source);
    if (isLoaded && same(sketch, this.#sketch)) return;
    this.#sketch = sketch;
    if (!isLoaded) {
      this.#source = source;
      const ground = await groundOf({...sketch, ink: INKS[layer] ?? ''});
      const patterns = new Map();
      for (const one of swatches) patterns.set(one.label, await patternOf(one, sketch.size.width));
      if (this.#source !== source) return;
      [this.#ground, this.#patterns] = [ground, patterns];
    }
    this.repaint();
  }

  /** Shows the model's drawing, without what was only added. */
  repaint() {
    if (!this.#sketch) return;
    const {size, drawing} = this.#sketch;
    const context = this.#context;
    const side = Math.min(Math.max(size.width, size.height), LARGEST_OVERLAY);
    const {width, height} = Object.assign(context.canvas, fitted(size, side));
    if (this.#ground) context.drawImage(this.#ground, 0, 0, width, height);
    for (const stroke of drawing.strokes) {
      this.add(stroke);
      if (this.#layer === 'flow')
        for (const line of arrowOf(stroke)) paintStroke(context, line, '#fff');
    }
  }

  add(/** @type {Stroke} */ stroke) {
    paintStroke(this.#context, stroke, INKS[this.#layer] ?? this.#patterns.get(stroke.color) ?? '');
  }

  /** @type {(context: CanvasRenderingContext2D, size: Size) => void} */
  draw(context, {width, height}) {
    const liesOver = this.#layer in INKS;
    const backdrop = liesOver ? '' : this.#sketch?.backdrop;
    if (backdrop) {
      context.fillStyle = this.#patterns.get(backdrop) ?? backdrop;
      context.fillRect(0, 0, width, height);
    }
    context.globalAlpha = liesOver ? 0.6 : 1;
    context.drawImage(this.#context.canvas, 0, 0, width, height);
    context.globalAlpha = 1;
  }
}
