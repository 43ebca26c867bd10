// The four corners of the rectangle in a photograph, as handles over the sample.
import {button, create} from './dom.js';
import {ARROWS, stroke} from './pane.js';
/** @import {Pane} from './pane.js' */

export const CORNERS_HINT =
  'Drag the corners, or Tab to one and use the arrow keys; Shift moves it ' + 'further.';
const NAMES = ['Top left', 'Top right', 'Bottom right', 'Bottom left'];

export class Corners {
  /** Clockwise from the top left. @type {Point[]} */
  #points = [];
  /** Whether the user has placed them. If not, the server is to find them. */
  #placed = false;
  #pane;
  #handles;

  /** @param {Pane} pane */
  constructor(pane) {
    this.#pane = pane;
    this.#handles = NAMES.map((name, index) => {
      const handle = create('button', {type: 'button', className: 'corner', hidden: true});
      handle.ariaLabel = handle.title = `${name} corner`;
      handle.addEventListener('pointerdown', (event) => handle.setPointerCapture(event.pointerId));
      handle.addEventListener('pointermove', (event) => {
        if (handle.hasPointerCapture(event.pointerId)) this.#place(index, pane.pointOf(event));
      });
      handle.addEventListener('keydown', (event) => {
        const arrow = ARROWS[event.key];
        if (!arrow) return;
        event.preventDefault();
        const {x, y} = this.#points[index];
        const step = Math.ceil((event.shiftKey ? 10 : 1) / pane.camera.scale);
        this.#place(index, {x: x + step * arrow.x, y: y + step * arrow.y});
      });
      return handle;
    });
    pane.canvas.after(...this.#handles);
  }

  /** Empty unless the user has placed them. */
  get chosen() {
    return this.#placed ? [...this.#points] : [];
  }

  set visible(/** @type {boolean} */ visible) {
    for (const handle of this.#handles) handle.hidden = !visible;
  }

  /** Puts them on the sample's own corners, and leaves the finding to the server. */
  reset() {
    const {width, height} = this.#pane.size ?? {width: 1, height: 1};
    const [x, y] = [width - 1, height - 1];
    this.#set(
      [
        {x: 0, y: 0},
        {x, y: 0},
        {x, y},
        {x: 0, y},
      ],
      false,
    );
  }

  /** Shows where the server found them, unless the user has placed them since. */
  suggest(/** @type {Point[]} */ found) {
    if (!this.#placed && found.length === 4) this.#set([...found], false);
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
    context.setLineDash(this.#placed ? [] : [6 / scale, 4 / scale]);
    stroke(context, scale);
    for (const [index, {x, y}] of this.#points.entries()) {
      this.#handles[index].style.left = `${(x - area.x) * scale}px`;
      this.#handles[index].style.top = `${(y - area.y) * scale}px`;
    }
  }

  #place(/** @type {number} */ index, /** @type {Point} */ {x, y}) {
    const {width, height} = this.#pane.size ?? {width: 1, height: 1};
    const within = (/** @type {number} */ value, /** @type {number} */ side) =>
      Math.max(0, Math.min(Math.round(value), side - 1));
    this.#points[index] = {x: within(x, width), y: within(y, height)};
    this.#set(this.#points, true);
  }

  #set(/** @type {Point[]} */ points, /** @type {boolean} */ placed) {
    this.#points = points;
    this.#placed = placed;
    button('reset-corners').disabled = !placed;
    this.#pane.redraw();
  }
}
