// A window onto a picture, which pans and zooms by pointer and keyboard.
import {contextOf, create} from './dom.js';
import {drawLit} from './light.js';
/** @import {Picture} from './picture.js' */

/**
 * Edits something on top of a pane. Points are in the picture's pixels.
 * @typedef {object} Tool
 * @property {(context: CanvasRenderingContext2D, pane: Pane) => void} draw
 * @property {(at: Point | null, pressed: boolean, pane: Pane) => void} [point]
 *     Takes the main button, so that the others pan. Null means that the pointer has left.
 * @property {(event: KeyboardEvent, pane: Pane) => boolean} [key] Returns whether it took the key.
 */

export const LIT = 'Lit';
export const ZOOM_STEP = Math.SQRT2;

/** How every pane shows its picture. */
export const look = {view: LIT, outlines: false, lamp: {x: 0.25, y: 0.25}};

/** @type {Partial<Record<string, Point>>} */
export const ARROWS = {
  ArrowLeft: {x: -1, y: 0},
  ArrowRight: {x: 1, y: 0},
  ArrowUp: {x: 0, y: -1},
  ArrowDown: {x: 0, y: 1},
};

const checker = create('canvas', {width: 16, height: 16});
const squares = contextOf(checker);
squares.fillStyle = '#2a2a2a';
squares.fillRect(0, 0, 16, 16);
squares.fillStyle = '#343434';
squares.fillRect(0, 0, 8, 8);
squares.fillRect(8, 8, 8, 8);

export class Pane {
  /** @type {Picture | null} */
  picture = null;
  /** Of what it shows, which may be a tool's own drawing. @type {Size | null} */
  size = null;
  /** @type {Tool | null} */
  tool = null;
  /** The point at its middle, and CSS pixels per pixel of the picture. */
  camera = {x: 0, y: 0, scale: 1};
  /** Called when the user has moved the camera. */
  onMove = () => {};
  #due = false;
  /** Where the pointer last was, on the screen. */
  #last = {x: 0, y: 0};

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    canvas.addEventListener('pointerdown', (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#point(event);
    });
    canvas.addEventListener('pointermove', (event) => this.#point(event));
    canvas.addEventListener('pointerup', (event) => this.#point(event));
    canvas.addEventListener('pointerleave', () => this.tool?.point?.(null, false, this));
    canvas.addEventListener('contextmenu', (event) => event.preventDefault());
    canvas.addEventListener('keydown', (event) => this.#key(event) && event.preventDefault());
    canvas.addEventListener(
      'wheel',
      (event) => {
        event.preventDefault();
        // A pinch on a trackpad comes with Ctrl, in small steps. Some wheels count in lines.
        const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
        this.zoom(2 ** (-Math.max(-200, Math.min(pixels, 200)) / 400), this.pointOf(event));
      },
      {passive: false},
    );
  }

  /** @param {Picture | null} picture */
  show(picture) {
    this.picture = this.size = picture;
    this.redraw();
  }

  /** @param {Tool | null} tool */
  use(tool) {
    this.tool = tool;
    this.canvas.classList.toggle('brushing', Boolean(tool?.point));
    this.redraw();
  }

  /** What it shows, in the picture's pixels. */
  get area() {
    const {x, y, scale} = this.camera;
    const [width, height] = [this.canvas.clientWidth / scale, this.canvas.clientHeight / scale];
    return new DOMRect(x - width / 2, y - height / 2, width, height);
  }

  pointOf(/** @type {MouseEvent} */ event) {
    const box = this.canvas.getBoundingClientRect();
    const {
      area,
      camera: {scale},
    } = this;
    return {
      x: area.x + (event.clientX - box.x) / scale,
      y: area.y + (event.clientY - box.y) / scale,
    };
  }

  /** Shows the whole picture, and where it tiles, part of its neighbours. */
  fit() {
    if (!this.size || !this.canvas.clientWidth || !this.canvas.clientHeight) return;
    const {width, height} = this.size;
    const span = (/** @type {boolean | undefined} */ tiles) => (tiles ? 1.5 : 1.08);
    const scale = Math.min(
      this.canvas.clientWidth / width / span(this.picture?.tiles.x),
      this.canvas.clientHeight / height / span(this.picture?.tiles.y),
    );
    this.camera = {x: width / 2, y: height / 2, scale};
    this.redraw();
  }

  /**
   * @param {number} factor
   * @param {Point} about The point that stays in its place.
   */
  zoom(factor, about = this.camera) {
    const {x, y, scale} = this.camera;
    const next = Math.max(0.01, Math.min(scale * factor, 64));
    this.#move({
      x: about.x + ((x - about.x) * scale) / next,
      y: about.y + ((y - about.y) * scale) / next,
      scale: next,
    });
  }

  /** By CSS pixels. */
  pan(/** @type {number} */ right, /** @type {number} */ down) {
    const {x, y, scale} = this.camera;
    this.#move({x: x + right / scale, y: y + down / scale, scale});
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      this.#draw();
    });
  }

  #move(/** @type {Pane['camera']} */ camera) {
    if (!this.size) return;
    this.camera = camera;
    this.redraw();
    this.onMove();
  }

  #point(/** @type {PointerEvent} */ event) {
    const last = this.#last;
    this.#last = {x: event.clientX, y: event.clientY};
    const held = this.canvas.hasPointerCapture(event.pointerId) ? event.buttons : 0;
    if (this.tool?.point && held <= 1) {
      this.tool.point(this.pointOf(event), held === 1, this);
    } else if (held && event.type === 'pointermove') {
      this.pan(last.x - event.clientX, last.y - event.clientY);
    }
  }

  #key(/** @type {KeyboardEvent} */ event) {
    if (this.tool?.key?.(event, this)) return true;
    if (event.ctrlKey || event.metaKey || event.altKey) return false;
    const arrow = ARROWS[event.key];
    if (arrow) this.pan(48 * arrow.x, 48 * arrow.y);
    else if (event.key === '+' || event.key === '=') this.zoom(ZOOM_STEP);
    else if (event.key === '-') this.zoom(1 / ZOOM_STEP);
    else return false;
    return true;
  }

  #draw() {
    const {canvas, picture, size, area} = this;
    // This also clears it.
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (!size || !canvas.width || !canvas.height) return;
    const context = contextOf(canvas);
    const scale = this.camera.scale * devicePixelRatio;
    context.setTransform(scale, 0, 0, scale, -area.x * scale, -area.y * scale);
    context.imageSmoothingQuality = 'high';
    // Close up, pixels are squares.
    context.imageSmoothingEnabled = this.camera.scale < 3;

    context.save();
    const {x, width} = picture?.tiles.x ? area : {x: 0, width: size.width};
    const {y, height} = picture?.tiles.y ? area : {y: 0, height: size.height};
    context.rect(x, y, width, height);
    context.clip();
    fill(context, checker, 1 / this.camera.scale, 1 / this.camera.scale);
    if (picture?.isMaterial && look.view === LIT) {
      drawLit(context, picture, area, look.lamp);
    } else if (picture) {
      const {image} = picture.maps[picture.views.indexOf(look.view)] ?? picture.main;
      fill(context, image, size.width / image.width, size.height / image.height);
    }
    if (look.outlines && (picture?.tiles.x || picture?.tiles.y)) outline(context, this, size);
    context.restore();
    this.tool?.draw(context, this);
  }
}

/**
 * Fills the current path with copies of `image`, scaled so.
 * @param {CanvasRenderingContext2D} context
 * @param {CanvasImageSource} image
 * @param {number} scaleX
 * @param {number} scaleY
 */
function fill(context, image, scaleX, scaleY) {
  const pattern = context.createPattern(image, 'repeat');
  if (!pattern) return;
  pattern.setTransform(new DOMMatrix().scale(scaleX, scaleY));
  context.fillStyle = pattern;
  context.fill();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 * @param {Size} tile
 */
function outline(context, {area, camera}, {width, height}) {
  // The lines would hide the picture.
  if (Math.min(width, height) * camera.scale < 8) return;
  context.beginPath();
  for (let x = Math.floor(area.left / width) * width; x <= area.right; x += width) {
    context.moveTo(x, area.top);
    context.lineTo(x, area.bottom);
  }
  for (let y = Math.floor(area.top / height) * height; y <= area.bottom; y += height) {
    context.moveTo(area.left, y);
    context.lineTo(area.right, y);
  }
  stroke(context, camera.scale);
}

/**
 * Strokes the current path with a thin line that shows on any picture.
 * @param {CanvasRenderingContext2D} context
 * @param {number} scale
 */
export function stroke(context, scale) {
  for (const [style, width] of /** @type {const} */ ([
    ['#0008', 3],
    ['#f2a93b', 1.25],
  ])) {
    context.strokeStyle = style;
    context.lineWidth = width / scale;
    context.stroke();
  }
}
