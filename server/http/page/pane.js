// A window onto a picture, which pans and zooms by mouse, pen, fingers and keyboard.
import {contextOf, create} from './dom.js';
import {drawLit, release} from './light.js';
import {same} from './model/values.js';
/** @import {Picture} from './picture.js' */

/**
 * Edits something on top of a pane. Points are in the picture's pixels.
 * @typedef {object} Tool
 * @property {(context: CanvasRenderingContext2D, pane: Pane) => void} draw
 * @property {Pointing} [pointing] Takes the main button, a pen or one finger, so that others pan.
 * @property {(event: KeyboardEvent, pane: Pane) => boolean} [key] Returns whether it took the key.
 */

/**
 * @typedef {object} Pointing
 * @property {(at: Point | null) => void} hover Null means that the pointer has left.
 * @property {(at: Point, erases: boolean) => void} press
 * @property {(at: Point) => void} drag
 * @property {(keeps: boolean) => void} release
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

const PEN_ERASER = 5;
/** Once a pen has been seen, a finger only pans, so that the hand which holds it does not draw. */
let hasPen = false;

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
  /** Lies over the picture, and repeats with it. @type {HTMLCanvasElement | null} */
  marks = null;
  /** The point at its middle, and CSS pixels per pixel of the picture. */
  camera = {x: 0, y: 0, scale: 1};
  /** Called when the user has moved the camera. */
  onMove = () => {};
  #due = false;
  /** Where each pointer that pans or zooms last was, on the screen. @type {Map<number, Point>} */
  #held = new Map();
  /** The pointer that draws, as it came down. @type {PointerEvent | null} */
  #drawing = null;
  /** What its picture was loaded from. @type {unknown} */
  #source = null;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    canvas.addEventListener('pointerdown', (event) => this.#press(event));
    canvas.addEventListener('pointermove', (event) => this.#drag(event));
    canvas.addEventListener('pointerup', (event) => this.#release(event));
    canvas.addEventListener('pointercancel', (event) => this.#release(event));
    canvas.addEventListener('pointerleave', () => this.tool?.pointing?.hover(null));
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

  /**
   * Shows the picture that `load` gives, unless `source` is the same as before. Returns whether it
   * did, which it does not if it is given another meanwhile.
   * @param {unknown} source All that the picture depends on.
   * @param {() => Promise<Picture | null>} load
   */
  async show(source, load) {
    if (same(source, this.#source)) return false;
    this.#source = source;
    this.canvas.ariaBusy = 'true';
    const picture = await load();
    if (this.#source !== source) {
      release(picture);
      return false;
    }
    release(this.picture);
    this.picture = this.size = picture;
    this.canvas.ariaBusy = 'false';
    this.redraw();
    return true;
  }

  /** @param {Tool | null} tool */
  use(tool) {
    this.tool = tool;
    this.canvas.classList.toggle('brushing', Boolean(tool?.pointing));
    this.redraw();
  }

  /** What it shows, in the picture's pixels. */
  get area() {
    const {x, y, scale} = this.camera;
    const [width, height] = [this.canvas.clientWidth / scale, this.canvas.clientHeight / scale];
    return new DOMRect(x - width / 2, y - height / 2, width, height);
  }

  pointOf(/** @type {{clientX: number, clientY: number}} */ event) {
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

  #press(/** @type {PointerEvent} */ event) {
    const isFinger = event.pointerType === 'touch';
    hasPen ||= event.pointerType === 'pen';
    if (isFinger && this.#drawing?.pointerType === 'pen') return;
    this.canvas.setPointerCapture(event.pointerId);
    if (!isFinger) this.#held.clear();
    if (this.#drawing) {
      // A second finger: the first one meant no stroke.
      this.tool?.pointing?.release(false);
      this.#drawing = null;
    }
    const draws = [0, PEN_ERASER].includes(event.button) && !(isFinger && hasPen);
    if (this.tool?.pointing && draws && this.#held.size === 0) {
      this.#drawing = event;
      this.tool.pointing.press(this.pointOf(event), event.button === PEN_ERASER);
    }
    this.#held.set(event.pointerId, {x: event.clientX, y: event.clientY});
  }

  #drag(/** @type {PointerEvent} */ event) {
    hasPen ||= event.pointerType === 'pen';
    if (!this.#held.has(event.pointerId)) return this.tool?.pointing?.hover(this.pointOf(event));
    const before = gripOf([...this.#held.values()]);
    this.#held.set(event.pointerId, {x: event.clientX, y: event.clientY});
    if (this.#drawing) return this.tool?.pointing?.drag(this.pointOf(event));
    const {x, y, spread} = gripOf([...this.#held.values()]);
    this.pan(before.x - x, before.y - y);
    if (spread && before.spread)
      this.zoom(spread / before.spread, this.pointOf({clientX: x, clientY: y}));
  }

  #release(/** @type {PointerEvent} */ event) {
    this.#held.delete(event.pointerId);
    if (event.pointerId !== this.#drawing?.pointerId) return;
    this.#drawing = null;
    this.tool?.pointing?.release(event.type === 'pointerup');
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
    const lacksView =
      picture && look.view && look.view !== LIT && !picture.views.includes(look.view);
    canvas.parentElement?.setAttribute('data-note', lacksView ? `It has no ${look.view} map` : '');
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
      context.globalAlpha = lacksView ? 0.2 : 1;
      fill(context, image, size.width / image.width, size.height / image.height);
    }
    context.globalAlpha = 1;
    const {marks} = this;
    if (marks) fill(context, marks, size.width / marks.width, size.height / marks.height);
    if (look.outlines && (picture?.tiles.x || picture?.tiles.y)) outline(context, this, size);
    context.restore();
    this.tool?.draw(context, this);
  }
}

/** The middle of some points, and how far the first is from it. */
function gripOf(/** @type {Point[]} */ points) {
  const x = points.reduce((sum, point) => sum + point.x, 0) / points.length;
  const y = points.reduce((sum, point) => sum + point.y, 0) / points.length;
  return {x, y, spread: Math.hypot(points[0].x - x, points[0].y - y)};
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
