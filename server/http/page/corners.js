// The four corners of the rectangle in a photograph, as handles over the sample.
import {create} from './dom.js';
import {ARROWS, stroke} from './pane.js';
/** @import {Workbench} from './model/workbench.js' */
/** @import {Pane} from './pane.js' */

const NAMES = ['Top left', 'Top right', 'Bottom right', 'Bottom left'];

export class Corners {
  /** Counts the presses of pointers and keys. All that one of them moves is undone together. */
  #presses = 0;
  #bench;
  #handles;

  /**
   * @param {Workbench} bench
   * @param {Pane} pane
   */
  constructor(bench, pane) {
    this.#bench = bench;
    this.#handles = NAMES.map((name, index) => {
      const handle = create('button', {type: 'button', className: 'corner', id: `corner-${index}`});
      handle.ariaLabel = handle.title = `${name} corner`;
      handle.addEventListener('pointerdown', (event) => {
        ++this.#presses;
        handle.setPointerCapture(event.pointerId);
      });
      handle.addEventListener('pointermove', (event) => {
        if (handle.hasPointerCapture(event.pointerId)) this.#place(index, pane.pointOf(event));
      });
      handle.addEventListener('keydown', (event) => {
        const arrow = ARROWS[event.key];
        if (!arrow) return;
        event.preventDefault();
        if (!event.repeat) ++this.#presses;
        const {x, y} = this.#points[index];
        const step = Math.ceil((event.shiftKey ? 10 : 1) / pane.camera.scale);
        this.#place(index, {x: x + step * arrow.x, y: y + step * arrow.y});
      });
      return handle;
    });
    pane.canvas.after(...this.#handles);
  }

  set visible(/** @type {boolean} */ visible) {
    for (const handle of this.#handles) handle.hidden = !visible;
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Pane} pane
   */
  draw(context, {area, camera: {scale}}) {
    const trace = () => {
      for (const {x, y} of this.#points) context.lineTo(x, y);
      context.closePath();
    };
    context.beginPath();
    trace();
    context.rect(area.x, area.y, area.width, area.height);
    context.fillStyle = '#19191999';
    context.fill('evenodd');
    context.beginPath();
    trace();
    context.setLineDash(this.#isPlaced ? [] : [6 / scale, 4 / scale]);
    stroke(context, scale);
    for (const [index, {x, y}] of this.#points.entries()) {
      this.#handles[index].style.left = `${(x - area.x) * scale}px`;
      this.#handles[index].style.top = `${(y - area.y) * scale}px`;
    }
  }

  get #isPlaced() {
    return this.#bench.draft.samples[0]?.corners.length > 0;
  }

  get #last() {
    const {width, height} = this.#bench.draft.samples[0]?.size ?? {width: 1, height: 1};
    return {x: width - 1, y: height - 1};
  }

  /** Clockwise from the top left: the user's, or those that a job found, or the sample's own. */
  get #points() {
    const {draft, step} = this.#bench;
    if (this.#isPlaced) return draft.samples[0].corners;
    const {plan, job} = step.chosen ?? {};
    const found = job?.report?.samples[0]?.corners;
    const {x, y} = this.#last;
    if (found?.length !== 4 || plan?.recipe.corners)
      return [
        {x: 0, y: 0},
        {x, y: 0},
        {x, y},
        {x: 0, y},
      ];
    return found;
  }

  #place(/** @type {number} */ index, /** @type {Point} */ {x, y}) {
    const within = (/** @type {number} */ value, /** @type {number} */ last) =>
      Math.max(0, Math.min(Math.round(value), last));
    const moved = {x: within(x, this.#last.x), y: within(y, this.#last.y)};
    const corners = this.#points.map((point, i) => (i === index ? moved : point));
    this.#bench.editSample({corners}, `corner ${this.#presses}`);
  }
}
