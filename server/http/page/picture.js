// The maps of a sample or a result, decoded for the screen.
import {contextOf, create} from './dom.js';
import {release} from './light.js';
import {ROLES, stemOf} from './model/names.js';
import {largestOf, mainOf} from './model/sample.js';

/** @typedef {{name: string, role: string, size: Size, image: ImageBitmap}} PictureMap */

/** A larger map is shown reduced, since four results of many maps must fit in memory. */
export const LARGEST_SIDE = 4096;

/**
 * Null if the browser cannot read the file, as with TGA, TIFF and OpenEXR.
 * @param {Blob} file
 */
export async function decode(file) {
  // Maps hold data, which must reach the shader as it is.
  /** @type {ImageBitmapOptions} */
  const options = {colorSpaceConversion: 'none', premultiplyAlpha: 'none'};
  const whole = await createImageBitmap(file, options).catch(() => null);
  if (!whole) return null;
  const size = {width: whole.width, height: whole.height};
  const scale = LARGEST_SIDE / Math.max(size.width, size.height);
  if (scale >= 1) return {size, image: whole};
  const image = await createImageBitmap(whole, {
    ...options,
    resizeWidth: Math.ceil(size.width * scale),
    resizeHeight: Math.ceil(size.height * scale),
    resizeQuality: 'high',
  });
  whole.close();
  return {size, image};
}

export class Picture {
  /**
   * @param {PictureMap[]} maps At least one.
   * @param {{x: boolean, y: boolean}} tiles The axes along which it is shown repeated.
   */
  constructor(maps, tiles = {x: false, y: false}) {
    this.maps = maps;
    this.tiles = tiles;
    this.width = largestOf(maps).width;
    this.height = largestOf(maps).height;
  }

  /**
   * Null if the browser can read none of the files.
   * @param {{name: string, role: string, file: File}[]} sources
   * @param {Axes} [tiles]
   */
  static async load(sources, tiles) {
    const maps = [];
    for (const {name, role, file} of sources) {
      const decoded = await decode(file);
      if (decoded) maps.push({...decoded, name, role});
    }
    return maps.length > 0 ? new Picture(maps, tiles) : null;
  }

  /**
   * A square of tiles from this sheet of four by four, which is released.
   * @param {number[]} indices Row by row.
   */
  async tiled(indices) {
    const side = Math.sqrt(indices.length);
    const maps = [];
    for (const {image, size, ...rest} of this.maps) {
      const [from, whole] = [image, size].map(({width, height}) => [width / 4, height / 4]);
      const [width, height] = from.map((one) => Math.ceil(Math.min(one, LARGEST_SIDE / side)));
      const context = contextOf(create('canvas', {width: side * width, height: side * height}));
      for (const [place, tile] of indices.entries()) {
        const [left, top] = [(tile % 4) * from[0], (tile >> 2) * from[1]];
        const [x, y] = [(place % side) * width, Math.floor(place / side) * height];
        context.drawImage(image, left, top, from[0], from[1], x, y, width, height);
      }
      maps.push({
        ...rest,
        size: {width: side * whole[0], height: side * whole[1]},
        image: await createImageBitmap(context.canvas),
      });
    }
    release(this);
    return new Picture(maps, this.tiles);
  }

  /** The first map that has one of these roles. */
  withRole(/** @type {string[]} */ ...roles) {
    return this.maps.find((map) => roles.includes(map.role));
  }

  get main() {
    return mainOf(this.maps);
  }

  /** Whether light would show more than its colour does. */
  get isMaterial() {
    return Boolean(
      this.withRole(
        'ROLE_NORMAL_GL',
        'ROLE_NORMAL_DX',
        'ROLE_HEIGHT',
        'ROLE_ROUGHNESS',
        'ROLE_ORM',
      ),
    );
  }

  /** The name of each map's view: its role, unless that does not tell it from the others. */
  get views() {
    return this.maps.map(
      (map) =>
        (map.role !== 'ROLE_OTHER' && this.withRole(map.role) === map && ROLES[map.role]) ||
        stemOf(map.name),
    );
  }
}

const THUMBNAIL_SIDE = 96;
/** @type {WeakMap<File, Promise<ImageBitmap | null>>} */
const thumbnails = new WeakMap();

/** A small canvas that is soon drawn on, and stays empty if the browser cannot read the file. */
export function thumbnailOf(/** @type {File | undefined} */ file) {
  const canvas = create('canvas', {width: THUMBNAIL_SIDE, height: THUMBNAIL_SIDE});
  if (!file) return canvas;
  const image =
    thumbnails.get(file) ??
    createImageBitmap(file, {
      resizeWidth: THUMBNAIL_SIDE,
      resizeHeight: THUMBNAIL_SIDE,
      resizeQuality: 'medium',
    }).catch(() => null);
  thumbnails.set(file, image);
  void image.then((small) => small && contextOf(canvas).drawImage(small, 0, 0));
  return canvas;
}
