// A layer that is painted by pointer or keyboard: the holes of a repair, or a painting.
import {button, contextOf, create, input, pngOf} from './dom.js';
import {ARROWS, stroke} from './pane.js';
/** @import {Pane} from './pane.js' */

/**
 * In shares of the layer's width, so that it survives a change of size. One with no points clears
 * the layer.
 * @typedef {{points: Point[], width: number, color: string, erases: boolean}} Stroke
 */

export const BRUSH_HINT =
  'Drag to brush, right-drag to pan. Arrow keys move the brush, and with ' + 'Shift they draw.';
const KEY_STEP = 10;

export class Brush {
  #layer = create('canvas', {width: 1, height: 1});
  /** What lies under the strokes. @type {ImageBitmap | null} */
  #ground = null;
  /** @type {Stroke[]} */
  #strokes = [];
  /** The one that is being drawn. @type {Stroke | null} */
  #stroke = null;
  /** @type {Point | null} */
  #cursor = null;
  #color;
  #opacity;

  /**
   * @param {() => string} color
   * @param {number} opacity On the screen.
   */
  constructor(color, opacity) {
    this.#color = color;
    this.#opacity = opacity;
  }

  get size() {
    return {width: this.#layer.width, height: this.#layer.height};
  }

  /** Forgets the strokes. */
  reset(/** @type {ImageBitmap | null} */ ground = null) {
    this.#ground?.close();
    this.#ground = ground;
    this.#strokes = [];
    this.#repaint();
  }

  /** Sets the longer side, and keeps the shape of the ground. */
  setSide(/** @type {number} */ side) {
    const {width, height} = this.#ground ?? {width: 1, height: 1};
    const scale = side / Math.max(width, height);
    this.resize({width: Math.ceil(width * scale), height: Math.ceil(height * scale)});
  }

  resize(/** @type {Size} */ {width, height}) {
    Object.assign(this.#layer, {width, height});
    this.#repaint();
  }

  clear() {
    this.#strokes.push({points: [], width: 0, color: '', erases: true});
    this.#repaint();
  }

  undo() {
    this.#strokes.pop();
    this.#stroke = null;
    this.#repaint();
  }

  isEmpty() {
    const {width, height} = this.#layer;
    return !contextOf(this.#layer).getImageData(0, 0, width, height).data.some(Boolean);
  }

  /** The layer as it is, on transparency. */
  painting = (/** @type {string} */ name) => pngOf(this.#layer, name);

  /** White where it is painted, and otherwise black. */
  mask(/** @type {string} */ name) {
    const context = contextOf(create('canvas', this.size));
    context.drawImage(this.#layer, 0, 0);
    for (const [operation, color] of /** @type {const} */ ([
      ['source-in', '#fff'],
      ['destination-over', '#000'],
    ])) {
      context.globalCompositeOperation = operation;
      context.fillStyle = color;
      context.fillRect(0, 0, this.#layer.width, this.#layer.height);
    }
    return pngOf(context.canvas, name);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Pane} pane
   */
  draw(context, pane) {
    context.globalAlpha = this.#opacity;
    context.drawImage(this.#layer, 0, 0);
    context.globalAlpha = 1;
    if (!this.#cursor) return;
    context.beginPath();
    context.arc(
      this.#cursor.x,
      this.#cursor.y,
      (this.#width * this.#layer.width) / 2,
      0,
      2 * Math.PI,
    );
    stroke(context, pane.camera.scale);
  }

  /**
   * @param {Point | null} at
   * @param {boolean} pressed
   * @param {Pane} pane
   */
  point(at, pressed, pane) {
    this.#cursor = at;
    pane.redraw();
    if (!at || !pressed) {
      this.#stroke = null;
      return;
    }
    if (!this.#stroke) {
      const erases = button('erase').getAttribute('aria-pressed') === 'true';
      this.#stroke = {points: [], width: this.#width, color: this.#color(), erases};
      this.#strokes.push(this.#stroke);
    }
    this.#stroke.points.push({x: at.x / this.#layer.width, y: at.y / this.#layer.width});
    this.#paint({...this.#stroke, points: this.#stroke.points.slice(-2)});
  }

  /**
   * @param {KeyboardEvent} event
   * @param {Pane} pane
   */
  key(event, pane) {
    const from = this.#cursor ?? pane.camera;
    const arrow = ARROWS[event.key];
    if ((event.ctrlKey || event.metaKey) && event.key === 'z') {
      this.undo();
      pane.redraw();
    } else if (event.key === ' ') {
      this.point(from, true, pane);
      this.point(from, false, pane);
    } else if (arrow && !event.altKey) {
      const step = KEY_STEP / pane.camera.scale;
      const to = {x: from.x + step * arrow.x, y: from.y + step * arrow.y};
      this.point(from, event.shiftKey, pane);
      this.point(to, event.shiftKey, pane);
      const {left, right, top, bottom} = pane.area;
      if (to.x < left || to.x > right || to.y < top || to.y > bottom) {
        pane.pan(KEY_STEP * arrow.x, KEY_STEP * arrow.y);
      }
    } else {
      return false;
    }
    return true;
  }

  get #width() {
    return input('brush-size').valueAsNumber / 100;
  }

  #repaint() {
    const {width, height} = this.#layer;
    const context = contextOf(this.#layer);
    context.clearRect(0, 0, width, height);
    if (this.#ground) context.drawImage(this.#ground, 0, 0, width, height);
    for (const one of this.#strokes) this.#paint(one);
  }

  #paint(/** @type {Stroke} */ {points, width, color, erases}) {
    const context = contextOf(this.#layer);
    const scale = this.#layer.width;
    if (points.length === 0) context.clearRect(0, 0, scale, this.#layer.height);
    context.save();
    context.globalCompositeOperation = erases ? 'destination-out' : 'source-over';
    context.strokeStyle = color;
    context.lineWidth = width * scale;
    context.lineCap = context.lineJoin = 'round';
    context.beginPath();
    for (const {x, y} of points) {
      context.lineTo(x * scale, y * scale);
      // A line of no length would not be drawn.
      context.lineTo(x * scale + 0.01, y * scale);
    }
    context.stroke();
    context.restore();
  }
}

/**
 * Colours that the image has, from dark to light, for a painting that it can fill.
 * @param {ImageBitmap} image
 * @param {number} count
 */
export function paletteOf(image, count) {
  const context = contextOf(create('canvas', {width: 32, height: 32}));
  context.imageSmoothingQuality = 'high';
  context.drawImage(image, 0, 0, 32, 32);
  const {data} = context.getImageData(0, 0, 32, 32);
  const colors = Array.from({length: data.length / 4}, (_, i) => [
    ...data.subarray(4 * i, 4 * i + 4),
  ])
    .filter(([, , , alpha]) => alpha >= 128)
    .sort((a, b) => a[0] + 2 * a[1] + a[2] - (b[0] + 2 * b[1] + b[2]));
  return Array.from({length: colors.length && count}, (_, i) => {
    const color = colors[Math.floor(colors.length * (0.02 + (0.96 * i) / (count - 1)))];
    return `#${color
      .slice(0, 3)
      .map((value) => value.toString(16).padStart(2, '0'))
      .join('')}`;
  });
}
