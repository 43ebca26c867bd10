// What the model needs of a canvas: a picture's colours, and drawings as pixels.
import {contextOf, create} from './dom.js';
import {fitted} from './model/draft.js';
import {decode} from './picture.js';

const PALETTE_COLORS = 5;
// The check works on a smaller copy still.
const FAULT_MAP_SIDE = 1024;
const OUTLINE = 4;

/** @param {CanvasRenderingContext2D} context @param {Stroke} stroke @param {string | CanvasPattern} ink */
export function paintStroke(context, {points, width, color, erases}, ink) {
  const scale = context.canvas.width;
  context.save();
  context.globalCompositeOperation = erases ? 'destination-out' : 'source-over';
  context.strokeStyle = ink || color;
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

/** The faults of a fault map in one colour, and nothing elsewhere. */
async function stencilOf(/** @type {File} */ map, /** @type {string} */ ink) {
  const decoded = await decode(map);
  if (!decoded) return null;
  const {width, height} = fitted(decoded.size, FAULT_MAP_SIDE);
  const context = contextOf(create('canvas', {width, height}));
  context.drawImage(decoded.image, 0, 0, width, height);
  decoded.image.close();
  const pixels = context.getImageData(0, 0, width, height);
  const {data} = pixels;
  for (let at = 0; at < data.length; at += 4) data[at + 3] = data[at] > 127 ? 255 : 0;
  context.putImageData(pixels, 0, 0);
  context.globalCompositeOperation = 'source-in';
  context.fillStyle = ink;
  context.fillRect(0, 0, width, height);
  return context.canvas;
}

/** Marks that show on any colour, and leave each fault to be seen: all else is dimmed. */
export async function faultMarksOf(/** @type {File} */ map) {
  const stencil = await stencilOf(map, '#ffe14d');
  if (!stencil) return null;
  const {width, height} = stencil;
  const context = contextOf(create('canvas', {width, height}));
  context.fillStyle = '#0007';
  context.fillRect(0, 0, width, height);
  for (const x of [-OUTLINE, OUTLINE])
    for (const y of [-OUTLINE, OUTLINE]) context.drawImage(stencil, x, y);
  context.globalCompositeOperation = 'destination-out';
  context.drawImage(stencil, 0, 0);
  return context.canvas;
}

/** A drawing's ground, decoded. */
export async function groundOf(/** @type {Sketch} */ {drawing: {ground}, layer, ink}) {
  if (!ground) return null;
  return layer === 'holes' ? stencilOf(ground, ink) : ((await decode(ground))?.image ?? null);
}

async function fileOf(/** @type {Sketch} */ sketch) {
  const {name, size, drawing, ink, backdrop} = sketch;
  const context = contextOf(create('canvas', size));
  const ground = await groundOf(sketch);
  if (ground) context.drawImage(ground, 0, 0, size.width, size.height);
  for (const stroke of drawing.strokes) paintStroke(context, stroke, ink);
  context.globalCompositeOperation = 'destination-over';
  context.fillStyle = backdrop || 'transparent';
  context.fillRect(0, 0, size.width, size.height);
  /** @type {Blob | null} */
  const blob = await new Promise((resolve) => context.canvas.toBlob(resolve));
  if (!blob) throw new Error(`the browser has no room to save ${name}`);
  return new File([blob], name);
}

/** So that the seeds of one plan upload it once. @type {WeakMap<Sketch, File>} */
const files = new WeakMap();

/** @type {Imaging} */
export const imaging = {
  async rasterize(sketch) {
    const file = files.get(sketch) ?? (await fileOf(sketch));
    files.set(sketch, file);
    return file;
  },

  async measure(file) {
    const decoded = await decode(file);
    if (!decoded) return null;
    const context = contextOf(create('canvas', {width: 32, height: 32}));
    context.imageSmoothingQuality = 'high';
    context.drawImage(decoded.image, 0, 0, 32, 32);
    decoded.image.close();
    const {data} = context.getImageData(0, 0, 32, 32);
    const pixels = Array.from({length: 32 * 32}, (_, i) => [...data.subarray(4 * i, 4 * i + 4)]);
    const colors = pixels
      .filter(([, , , alpha]) => alpha >= 128)
      .sort((a, b) => a[0] + 2 * a[1] + a[2] - (b[0] + 2 * b[1] + b[2]));
    const palette = Array.from({length: colors.length && PALETTE_COLORS}, (_, i) => {
      const color = colors[Math.floor(colors.length * (0.02 + (0.96 * i) / (PALETTE_COLORS - 1)))];
      const digits = color.slice(0, 3).map((value) => value.toString(16).padStart(2, '0'));
      return `#${digits.join('')}`;
    });
    return {size: decoded.size, palette, isCutOut: colors.length < 0.98 * pixels.length};
  },
};
