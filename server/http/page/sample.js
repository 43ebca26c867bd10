// From the user's files to a sample. The server tells which are maps, and their roles.
import * as api from './api.js';
import {contextOf, create, pngOf} from './dom.js';
import {decode, Picture, stemOf} from './picture.js';
/** @import {PictureMap} from './picture.js' */

/**
 * Files as they were picked. `folder` is empty for loose ones, and `prefix` is the path that the
 * command line needs before the folder or the files.
 * @typedef {{files: File[], folder: string, subfolders: string[], prefix?: string}} Listing
 */

/**
 * `found` is the role that the map's name gives; the user may choose another.
 * @typedef {PictureMap & {file: File, found: string}} SampleMap
 */

/**
 * @typedef {object} Sample
 * @property {string} name
 * @property {Listing} listing
 * @property {SampleMap[]} maps
 * @property {Picture} picture
 * @property {string[]} warnings
 * @property {string[]} skipped
 */

// What the server wants of each file, and what a request has room for in all.
const HEAD_BYTES = 16 << 10;
const ALL_HEADS_BYTES = 32 << 20;

/** The order of the command line, so that the maps come in the same order. */
function byUtf8(/** @type {File} */ a, /** @type {File} */ b) {
  const [first, second] = [a, b].map(({name}) =>
    String.fromCharCode(...new TextEncoder().encode(name)),
  );
  return first < second ? -1 : Number(first > second);
}

/**
 * Has the server turn a file that the browser cannot read into a PNG: a fill with no hole returns
 * its sample. A broken file is refused in the server's words.
 * @param {File} file
 * @param {string} role
 */
async function decodeOnServer(file, role) {
  const black = contextOf(create('canvas', {width: 1, height: 1}));
  black.fillRect(0, 0, 1, 1);
  const job = await api.submit(
    {
      samples: [{maps: [{image: file, role}]}],
      fill_mask: await pngOf(black.canvas, 'none.png'),
      format: 'FORMAT_PNG',
      convert_color: true,
    },
    {priority: 100},
  );
  try {
    const done = await api.wait(job);
    const decoded = await decode(await api.download(done, done.outputs[0]));
    if (!decoded) throw new Error(`${file.name} is too large for the browser to show`);
    return decoded;
  } finally {
    await api.remove(job);
  }
}

/**
 * @param {Listing} listing
 * @returns {Promise<Sample>}
 */
export async function readSample(listing) {
  const files = [...listing.files].sort(byUtf8);
  const headBytes = Math.min(HEAD_BYTES, Math.floor(ALL_HEADS_BYTES / files.length));
  const entries = [
    ...(await Promise.all(
      files.map(async (file) => ({
        name: file.name,
        head: btoa(
          String.fromCharCode(...new Uint8Array(await file.slice(0, headBytes).arrayBuffer())),
        ),
        chosen: !listing.folder && files.length === 1,
      })),
    )),
    ...listing.subfolders.map((name) => ({name, is_folder: true})),
  ];
  const contents = await api.readFolder({path: listing.folder || 'this selection', entries});
  const [material] = contents.materials;
  if (!material) {
    throw new Error(
      listing.folder
        ? `${listing.folder} holds no image; open the folder that the maps are in`
        : 'none of these files is an image that can be read',
    );
  }
  /** @type {SampleMap[]} */
  const maps = [];
  for (const [index, entry] of material.maps.entries()) {
    const [file, role] = [files[entry], material.roles[index]];
    const decoded = (await decode(file)) ?? (await decodeOnServer(file, role));
    maps.push({...decoded, name: file.name, file, role, found: role});
  }
  const picture = new Picture(maps);
  return {
    name: listing.folder || stemOf(picture.main.name),
    listing,
    maps,
    picture,
    warnings: contents.warning ? [contents.warning] : [],
    skipped: contents.skipped.map(({entry, reason}) => `Skipped ${entries[entry].name}: ${reason}`),
  };
}

/**
 * Of a file input. One for folders gives every file below the folder, with its path.
 * @param {File[]} files
 * @returns {Listing}
 */
export function listChosen(files) {
  const paths = files.map((file) => file.webkitRelativePath.split('/'));
  return {
    files: files.filter((_, index) => paths[index].length <= 2),
    folder: paths[0]?.[0] ?? '',
    subfolders: [...new Set(paths.filter((path) => path.length > 2).map((path) => path[1]))],
  };
}

/**
 * Must be called while the drop event is being handled.
 * @param {DataTransfer} dropped
 * @returns {Promise<Listing>}
 */
export async function listDropped(dropped) {
  const entries = [...dropped.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  const folder = /** @type {FileSystemDirectoryEntry | undefined} */ (
    entries.find((entry) => entry.isDirectory)
  );
  if (!folder) return {files: [...dropped.files], folder: '', subfolders: []};
  if (entries.length > 1) throw new Error('drop one folder at a time, with nothing beside it');

  /** @type {Listing} */
  const listing = {files: [], folder: folder.name, subfolders: []};
  const reader = folder.createReader();
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return listing;
    for (const entry of batch) {
      const file = /** @type {FileSystemFileEntry} */ (entry);
      if (entry.isDirectory) listing.subfolders.push(entry.name);
      else listing.files.push(await new Promise((resolve, reject) => file.file(resolve, reject)));
    }
  }
}
