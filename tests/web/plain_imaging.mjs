// The model's Imaging without a browser: it reads only a PNG's size, and draws a stroke as dots.
import {deflateSync, gzipSync} from 'node:zlib';

function chunk(/** @type {string} */ type, /** @type {Buffer} */ data) {
  const body = Buffer.concat([Buffer.from(type), data]);
  const framed = Buffer.concat([Buffer.alloc(4), body, Buffer.alloc(4)]);
  framed.writeUInt32BE(data.length);
  // A gzip stream ends in its CRC and its length.
  const gzip = gzipSync(body);
  framed.writeUInt32BE(gzip.readUInt32LE(gzip.length - 8), framed.length - 4);
  return framed;
}

function rgbaOf(/** @type {string} */ color) {
  const digits = color.length === 4 ? color.replace(/\w/g, '$&$&') : color;
  return color ? Buffer.from(`${digits.slice(1)}ff`, 'hex') : Buffer.alloc(4);
}

/** @type {Imaging} */
export const plainImaging = {
  async measure(file) {
    const head = Buffer.from(await file.slice(0, 24).arrayBuffer());
    if (head.length < 24 || head.toString('latin1', 1, 4) !== 'PNG') return null;
    const size = {width: head.readUInt32BE(16), height: head.readUInt32BE(20)};
    return {size, palette: ['#000000', '#808080', '#ffffff'], isCutOut: false};
  },

  async rasterize({name, size: {width, height}, drawing, ink, backdrop}) {
    if (drawing.ground && drawing.strokes.length === 0) return new File([drawing.ground], name);
    const stride = 1 + 4 * width;
    const rows = Buffer.alloc(stride * height);
    const dots = drawing.strokes.flatMap((stroke) =>
      stroke.points.map((at) => ({
        ...at,
        radius: stroke.width / 2,
        rgba: rgbaOf(ink || stroke.color),
      })),
    );
    const paper = rgbaOf(backdrop);
    for (let y = 0; y < height; ++y) {
      for (let x = 0; x < width; ++x) {
        const dot = dots.find((at) => Math.hypot(x / width - at.x, y / width - at.y) < at.radius);
        rows.set(dot?.rgba ?? paper, y * stride + 1 + 4 * x);
      }
    }
    const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 6, 0, 0, 0]);
    header.writeUInt32BE(width);
    header.writeUInt32BE(height, 4);
    const png = Buffer.concat([
      Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
      chunk('IHDR', header),
      chunk('IDAT', deflateSync(rows)),
      chunk('IEND', Buffer.alloc(0)),
    ]);
    return new File([new Uint8Array(png)], name);
  },
};
