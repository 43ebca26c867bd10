// From the user's files to a sample. The server tells which are maps, and their roles.
import {BLANK, LABELS, SAMPLE_SETTINGS} from './draft.js';
import {stemOf} from './names.js';
import {unzip} from './zip.js';
/** @import {Api} from './api.js' */

// What the server wants of each file, and what a request has room for in all.
const HEAD_BYTES = 16 << 10;
const ALL_HEADS_BYTES = 32 << 20;

const latin1 = (/** @type {Uint8Array} */ bytes) => String.fromCharCode(...bytes);

/** The order of the command line, so that the maps come in the same order. */
function byUtf8(/** @type {File} */ a, /** @type {File} */ b) {
  const [first, second] = [a, b].map(({name}) => latin1(new TextEncoder().encode(name)));
  return first < second ? -1 : Number(first > second);
}

/** @type {<T extends {role: string}>(maps: T[]) => T} */
export const mainOf = (maps) => maps.find(({role}) => role === 'ROLE_BASE_COLOR') ?? maps[0];

/** @type {(maps: {size: Size}[]) => Size} */
export const largestOf = (maps) => ({
  width: Math.max(...maps.map(({size}) => size.width)),
  height: Math.max(...maps.map(({size}) => size.height)),
});

/**
 * One that nothing has been done to.
 * @param {string} name
 * @param {SampleMap[]} maps
 * @param {Partial<Sample>} rest
 * @returns {Sample}
 */
export const newSample = (name, maps, rest) => ({
  name,
  ancestor: name,
  generation: 0,
  folder: '',
  maps: [...maps].sort((a, b) => byUtf8(a.file, b.file)),
  size: largestOf(maps),
  palette: [],
  isCutOut: false,
  warnings: [],
  skipped: [],
  learned: {},
  holes: BLANK,
  avoided: BLANK,
  cells: BLANK,
  cellCount: 0,
  corners: [],
  label: LABELS[0],
  settings: SAMPLE_SETTINGS,
  ...rest,
});

/** What follows from its files, without what the user has done to it. */
export function contentsOf(/** @type {Sample} */ sample) {
  const {maps, folder, size, palette, isCutOut, warnings, skipped, learned} = sample;
  return {maps, folder, size, palette, isCutOut, warnings, skipped, learned};
}

/** The sample with other maps than its folder has. */
export function withMaps(/** @type {Sample} */ sample, /** @type {SampleMap[]} */ maps) {
  const {maps: sorted, size} = newSample('', maps, {});
  // Among other files, or alone, a name may be read in another way.
  const declared = sorted.map((map) => ({...map, found: ''}));
  const learned = mainOf(maps).file === mainOf(sample.maps).file ? sample.learned : {};
  return {...sample, maps: declared, size, folder: '', warnings: [], learned};
}

/** An archive is read as the folder that it unpacks to. */
async function unpacked(/** @type {Listing} */ listing) {
  const [archive] = listing.files;
  if (listing.folder || listing.files.length > 1 || !/\.zip$/i.test(archive?.name)) return listing;
  const entries = (await unzip(archive)).filter(({path}) => !path.startsWith('__MACOSX/'));
  const paths = entries.map(({path}) => path.split('/'));
  const hasRoot = paths.every((path) => path.length > 1 && path[0] === paths[0][0]);
  const depth = hasRoot ? 2 : 1;
  return {
    files: entries.flatMap(({file}, index) => (paths[index].length === depth ? file : [])),
    folder: (hasRoot && paths[0]?.[0]) || stemOf(archive.name),
    subfolders: [...new Set(paths.flatMap((path) => (path.length > depth ? path[depth - 1] : [])))],
  };
}

/** Whether a file on disk still holds these bytes. Some browsers refuse to read one that changed. */
async function stillHolds(/** @type {File} */ onDisk, /** @type {File} */ copy) {
  const buffer = await onDisk.arrayBuffer().catch(() => null);
  if (buffer?.byteLength !== copy.size) return false;
  const [now, then] = [new Uint8Array(buffer), new Uint8Array(await copy.arrayBuffer())];
  for (let i = 0; i < now.length; ++i) if (now[i] !== then[i]) return false;
  return true;
}

export class SampleReader {
  /**
   * A sample holds copies, which no later save can take from a result. These are their originals.
   * @type {WeakMap<File, {file: File, reopen?: () => Promise<File>}>}
   */
  #originals = new WeakMap();
  #api;
  #imaging;

  /**
   * @param {Api} api
   * @param {Imaging} imaging
   */
  constructor(api, imaging) {
    this.#api = api;
    this.#imaging = imaging;
  }

  async read(/** @type {Listing} */ picked) {
    const listing = await unpacked(picked);
    const {folder, prefix = '', subfolders} = listing;
    const files = [...listing.files].sort(byUtf8);
    const isLone = !folder && files.length === 1;
    const contents = await this.#classify(files, isLone, folder, subfolders);
    const [material] = contents.materials;
    if (!material) {
      throw new Error(
        folder
          ? `${folder} holds no image; open the folder that the maps are in`
          : 'none of these files is an image that can be read',
      );
    }
    const maps = [];
    for (const [index, entry] of material.maps.entries()) {
      const file = files[entry];
      const path = `${prefix}${folder && `${folder}/`}${file.name}`;
      maps.push(
        await this.#readMap(file, material.roles[index], path, listing.reopeners?.get(file)),
      );
    }
    const names = [...files.map(({name}) => name), ...subfolders];
    return this.measured(
      newSample(folder || stemOf(mainOf(maps).file.name), maps, {
        folder: folder && prefix + folder,
        warnings: contents.warning ? [contents.warning] : [],
        skipped: contents.skipped.map(({entry, reason}) => `Skipped ${names[entry]}: ${reason}`),
      }),
    );
  }

  /** New maps for a sample. Their names are read among those that it has. */
  async readMaps(/** @type {Sample} */ sample, /** @type {File[]} */ added) {
    const kept = sample.maps
      .map(({file}) => file)
      .filter(({name}) => !added.some((file) => file.name === name));
    const [material] = (await this.#classify([...added, ...kept], true)).materials;
    const maps = [];
    for (const [entry, file] of added.entries()) {
      const role = material?.roles[material.maps.indexOf(entry)] ?? 'ROLE_OTHER';
      maps.push(await this.#readMap(file, role, file.name));
    }
    return maps;
  }

  /** The sample, with maps that can all be shown, and with its colours. */
  async measured(/** @type {Sample} */ sample) {
    const maps = [];
    for (const map of sample.maps) {
      const isPlain = /\.(png|jpe?g|webp)$/i.test(map.shown.name) || map.shown !== map.file;
      maps.push(isPlain ? map : {...map, ...(await this.#showable(map.file, map.role))});
    }
    const {palette = [], isCutOut = false} =
      (await this.#imaging.measure(mainOf(maps).shown)) ?? {};
    const hasOpacity = maps.some(({role}) => role === 'ROLE_OPACITY');
    return {...sample, maps, palette, isCutOut: isCutOut || hasOpacity};
  }

  /**
   * The sample as it is on disk now; the same object if nothing has changed. Throws, with the cause
   * CHANGED, if the user must open a file again.
   */
  async refreshed(/** @type {Sample} */ sample) {
    const maps = [];
    for (const map of sample.maps) {
      const original = this.#originals.get(map.file);
      const now = (await original?.reopen?.().catch(() => null)) ?? original?.file;
      if (!original || !now || (await stillHolds(now, map.file))) {
        maps.push(map);
      } else if (now === original.file) {
        throw new Error(`${now.name} has changed on disk since it was opened`, {cause: 'CHANGED'});
      } else {
        const next = await this.#readMap(now, map.role, map.path, original.reopen);
        maps.push({...next, found: map.found});
      }
    }
    if (maps.every((map, index) => map === sample.maps[index])) return sample;
    return this.measured({...sample, maps, size: largestOf(maps), learned: {}});
  }

  /** From now on, the sample stays as it was read. */
  ignoreDisk(/** @type {Sample} */ sample) {
    for (const {file} of sample.maps) this.#originals.delete(file);
  }

  /** Has the engine find on which axes the sample tiles: the smallest job reports that. */
  async learnTiling(/** @type {Sample} */ sample, /** @type {AbortSignal} */ signal) {
    if (sample.learned.tiles) return;
    const {file, role} = mainOf(sample.maps);
    const recipe = {
      samples: [{maps: [{image: file, role}]}],
      size: {width: 16, height: 16},
      tiling: 'TILING_NONE',
    };
    const [report] = (await this.#api.run(recipe, {signal})).job.report?.samples ?? [];
    sample.learned.tiles = {x: Boolean(report?.tiles_x), y: Boolean(report?.tiles_y)};
  }

  /**
   * The engine's picture of the cells in a recipe's first sample, with black joints.
   * @param {Recipe} recipe It converts, and so gives the cells and little else to wait for.
   * @param {AbortSignal} signal
   */
  async findCells(recipe, signal) {
    const {job, files} = await this.#api.run(
      {...recipe, save_cells: true},
      {signal, kind: 'cells'},
    );
    return {picture: files[0], count: job.report?.samples[0]?.cells ?? 0};
  }

  /**
   * @param {File[]} files
   * @param {boolean} chosen None is to be skipped.
   * @param {string} folder
   * @param {string[]} subfolders
   */
  async #classify(files, chosen, folder = '', subfolders = []) {
    const headBytes = Math.min(HEAD_BYTES, Math.floor(ALL_HEADS_BYTES / files.length));
    const entries = await Promise.all(
      files.map(async (file) => ({
        name: file.name,
        head: btoa(latin1(new Uint8Array(await file.slice(0, headBytes).arrayBuffer()))),
        chosen,
      })),
    );
    return this.#api.readFolder({
      path: folder || 'this selection',
      entries: [...entries, ...subfolders.map((name) => ({name, is_folder: true}))],
    });
  }

  /**
   * @param {File} original
   * @param {string} role
   * @param {string} path
   * @param {() => Promise<File>} [reopen]
   * @returns {Promise<SampleMap>}
   */
  async #readMap(original, role, path, reopen) {
    const file = new File([await original.arrayBuffer()], original.name);
    this.#originals.set(file, {file: original, reopen});
    return {file, path, role, found: role, ...(await this.#showable(file, role))};
  }

  /** The server converts what the browser cannot read, and refuses a broken file in its own words. */
  async #showable(/** @type {File} */ file, /** @type {string} */ role) {
    const own = await this.#imaging.measure(file);
    if (own) return {shown: file, size: own.size};
    const {files} = await this.#api.run({
      samples: [{maps: [{image: file, role}]}],
      convert: true,
      format: 'FORMAT_PNG',
      convert_color: true,
    });
    const converted = await this.#imaging.measure(files[0]);
    if (!converted) throw new Error(`${file.name} is too large for the browser to show`);
    return {shown: files[0], size: converted.size};
  }
}
