// The maps of a sample or a result, decoded for the screen.

/** @typedef {{name: string, role: string, size: Size, image: ImageBitmap}} PictureMap */

/** A larger map is shown reduced, since four results of many maps must fit in memory. */
export const LARGEST_SIDE = 4096;

/** @type {Record<string, string>} */
export const ROLES = {
  ROLE_BASE_COLOR: 'Colour',
  ROLE_NORMAL_GL: 'Normal GL',
  ROLE_NORMAL_DX: 'Normal DX',
  ROLE_HEIGHT: 'Height',
  ROLE_ROUGHNESS: 'Roughness',
  ROLE_METALLIC: 'Metallic',
  ROLE_OCCLUSION: 'Occlusion',
  ROLE_OPACITY: 'Opacity',
  ROLE_EMISSIVE: 'Emissive',
  ROLE_ORM: 'ORM',
  ROLE_OTHER: 'Other',
};

export const stemOf = (/** @type {string} */ name) => name.replace(/(.)\.[^.]*$/, '$1');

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
    this.width = Math.max(...maps.map((map) => map.size.width));
    this.height = Math.max(...maps.map((map) => map.size.height));
  }

  /** The first map that has one of these roles. */
  withRole(/** @type {string[]} */ ...roles) {
    return this.maps.find((map) => roles.includes(map.role));
  }

  get main() {
    return this.withRole('ROLE_BASE_COLOR') ?? this.maps[0];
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
