// Shows drawings over a pane, and adds strokes to one of them by pointer or keyboard.
import {activeIndex, activeSample, sketchOf} from './model/draft.js';
import {courseOf} from './model/flow.js';
import {Overlay} from './overlay.js';
import {ARROWS, stroke} from './pane.js';
/** @import {Workbench} from './model/workbench.js' */
/** @import {Pane, Pointing} from './pane.js' */

const KEY_STEP = 10;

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
    this.#overlays = new Map(
      layers.map((one) => [one, this.#overlays.get(one) ?? new Overlay(one)]),
    );
    for (const overlay of this.#overlays.values())
      void overlay.show(draft).then(() => this.#pane.redraw());
  }

  draw(/** @type {CanvasRenderingContext2D} */ context) {
    const {size, camera} = this.#pane;
    if (!size) return;
    for (const overlay of this.#overlays.values()) overlay.draw(context, size);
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
    this.#overlay.add({...this.#stroke, points: points.slice(-2)});
  }

  #commit(/** @type {Stroke} */ added, subject = '') {
    if (!this.#layer) return;
    // A dab runs no way.
    if (this.#layer === 'flow' && !added.erases && courseOf(added).length < 2)
      return this.#overlay?.repaint();
    const {draft} = this.#bench;
    const {drawing} = sketchOf(draft, this.#layer, activeIndex(draft));
    this.#bench.setDrawing(
      this.#layer,
      {...drawing, strokes: [...drawing.strokes, added]},
      subject,
    );
  }
}
