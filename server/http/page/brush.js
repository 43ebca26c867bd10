// Shows drawings over a pane, and adds strokes to one of them by pointer or keyboard.
import {contextOf, create} from './dom.js';
import {groundOf, paintDrawing, paintStroke} from './imaging.js';
import {activeIndex, activeSample, fitted, sketchOf} from './model/draft.js';
import {same} from './model/values.js';
import {ARROWS, stroke} from './pane.js';
/** @import {Workbench} from './model/workbench.js' */
/** @import {Pane, Pointing} from './pane.js' */

const KEY_STEP = 10;
const LARGEST_OVERLAY = 2048;
/** On the screen. Other layers have their strokes' own colours. @type {Record<string, string>} */
const INKS = {holes: '#ff4d6a', avoided: '#38c8ff', cells: '#000'};

/** One drawing, as pixels. */
class Overlay {
  context = contextOf(create('canvas'));
  /** @type {Sketch | null} */
  sketch = null;
  /** @type {CanvasImageSource | null} */
  #ground = null;

  async show(/** @type {Sketch} */ sketch) {
    if (same(sketch, this.sketch)) return;
    const hasNewGround = sketch.drawing.ground !== (this.sketch?.drawing.ground ?? null);
    this.sketch = sketch;
    if (hasNewGround) {
      const ground = await groundOf(sketch);
      if (sketch.drawing.ground === this.sketch.drawing.ground) this.#ground = ground;
    }
    this.repaint();
  }

  repaint() {
    if (!this.sketch) return;
    const {size, drawing, layer} = this.sketch;
    const side = Math.min(Math.max(size.width, size.height), LARGEST_OVERLAY);
    Object.assign(this.context.canvas, fitted(size, side));
    paintDrawing(this.context, drawing, this.#ground, INKS[layer] ?? '');
  }
}

export class Brush {
  /** @type {Map<Layer, Overlay>} */
  #overlays = new Map();
  /** The one that it draws on. @type {Layer | undefined} */
  #layer;
  /** While a pointer is down. The model gets it once that is lifted. @type {Stroke | null} */
  #stroke = null;
  /** @type {Point | null} */
  #cursor = null;
  /** Counts the presses of keys. Strokes of one that is held down are undone together. */
  #presses = 0;
  #bench;
  #pane;

  /**
   * @param {Workbench} bench
   * @param {Pane} pane
   */
  constructor(bench, pane) {
    this.#bench = bench;
    this.#pane = pane;
  }

  /**
   * @param {Layer[]} layers From the bottom up.
   * @param {Layer | undefined} target
   */
  show(layers, target) {
    const {draft} = this.#bench;
    this.#layer = target;
    this.#overlays = new Map(layers.map((one) => [one, this.#overlays.get(one) ?? new Overlay()]));
    for (const [layer, overlay] of this.#overlays) {
      const sketch = sketchOf(draft, layer, layer in INKS ? activeIndex(draft) : 0);
      void overlay.show(sketch).then(() => this.#pane.redraw());
    }
  }

  draw(/** @type {CanvasRenderingContext2D} */ context) {
    const {size, camera} = this.#pane;
    if (!size) return;
    for (const [layer, {sketch, context: pixels}] of this.#overlays) {
      if (!(layer in INKS) && sketch?.backdrop) {
        context.fillStyle = sketch.backdrop;
        context.fillRect(0, 0, size.width, size.height);
      }
      context.globalAlpha = layer in INKS ? 0.6 : 1;
      context.drawImage(pixels.canvas, 0, 0, size.width, size.height);
      context.globalAlpha = 1;
    }
    if (!this.#cursor || !this.#layer) return;
    context.beginPath();
    const radius = (this.#newStroke().width * size.width) / 2;
    context.arc(this.#cursor.x, this.#cursor.y, radius, 0, 2 * Math.PI);
    stroke(context, camera.scale);
  }

  /** @returns {Pointing | undefined} */
  get pointing() {
    return (
      this.#layer && {
        hover: (at) => this.#moveTo(at),
        press: (at, erases) => {
          this.#stroke = this.#newStroke(erases);
          this.#extend(at);
        },
        drag: (at) => this.#extend(at),
        release: (keeps) => {
          if (keeps && this.#stroke) this.#commit(this.#stroke);
          else this.#overlay?.repaint();
          this.#stroke = null;
          this.#pane.redraw();
        },
      }
    );
  }

  key(/** @type {KeyboardEvent} */ event) {
    const arrow = ARROWS[event.key];
    if (!this.#layer || event.altKey || !(arrow || event.key === ' ')) return false;
    const {camera, area} = this.#pane;
    const from = this.#cursor ?? camera;
    const step = KEY_STEP / camera.scale;
    const to = arrow ? {x: from.x + step * arrow.x, y: from.y + step * arrow.y} : from;
    if (!event.repeat) ++this.#presses;
    if (!arrow || event.shiftKey) {
      const points = [from, to].map((point) => this.#shareOf(point));
      this.#commit({...this.#newStroke(), points}, `${this.#layer} key ${this.#presses}`);
    }
    this.#moveTo({x: to.x, y: to.y});
    const isOutside =
      to.x < area.left || to.x > area.right || to.y < area.top || to.y > area.bottom;
    if (arrow && isOutside) this.#pane.pan(KEY_STEP * arrow.x, KEY_STEP * arrow.y);
    return true;
  }

  get #overlay() {
    return this.#layer && this.#overlays.get(this.#layer);
  }

  /** @returns {Stroke} */
  #newStroke(erases = false) {
    const {draft} = this.#bench;
    const {settings} = draft;
    return {
      points: [],
      width: Number(settings.brushSize) / 100,
      color: (this.#layer === 'labels' && activeSample(draft)?.label) || settings.color,
      erases: erases || settings.erases,
    };
  }

  #shareOf(/** @type {Point} */ {x, y}) {
    const width = this.#pane.size?.width ?? 1;
    return {x: x / width, y: y / width};
  }

  #moveTo(/** @type {Point | null} */ at) {
    this.#cursor = at;
    this.#pane.redraw();
  }

  #extend(/** @type {Point} */ at) {
    this.#moveTo(at);
    if (!this.#stroke || !this.#layer || !this.#overlay) return;
    const {points} = this.#stroke;
    points.push(this.#shareOf(at));
    paintStroke(
      this.#overlay.context,
      {...this.#stroke, points: points.slice(-2)},
      INKS[this.#layer] ?? '',
    );
  }

  #commit(/** @type {Stroke} */ added, subject = '') {
    if (!this.#layer) return;
    const {draft} = this.#bench;
    const {drawing} = sketchOf(draft, this.#layer, activeIndex(draft));
    this.#bench.setDrawing(
      this.#layer,
      {...drawing, strokes: [...drawing.strokes, added]},
      subject,
    );
  }
}
