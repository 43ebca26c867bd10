// The user's files, from a file input or a drop.
import {input} from './dom.js';
import {attempt, onClick} from './notices.js';

/**
 * Of a file input. One for folders gives every file below the folder, with its path.
 * @param {File[]} files
 * @returns {Listing}
 */
function listChosen(files) {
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
async function listDropped(dropped) {
  const entries = [...dropped.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  const folder = /** @type {FileSystemDirectoryEntry | undefined} */ (
    entries.find((entry) => entry.isDirectory)
  );
  if (folder && entries.length > 1)
    throw new Error('drop one folder at a time, with nothing beside it');
  if (entries.length === 0) return {files: [...dropped.files], folder: '', subfolders: []};

  const children = folder ? await childrenOf(folder) : entries;
  /** @type {Listing['reopeners']} */
  const reopeners = new Map();
  for (const entry of children.filter(({isFile}) => isFile)) {
    const file = /** @type {FileSystemFileEntry} */ (entry);
    /** @returns {Promise<File>} */
    const open = () => new Promise((resolve, reject) => file.file(resolve, reject));
    reopeners.set(await open(), open);
  }
  const subfolders = children.filter(({isDirectory}) => isDirectory).map(({name}) => name);
  return {files: [...reopeners.keys()], folder: folder?.name ?? '', subfolders, reopeners};
}

async function childrenOf(/** @type {FileSystemDirectoryEntry} */ folder) {
  const reader = folder.createReader();
  const children = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return children;
    children.push(...batch);
  }
}

/**
 * Has a button open the file input of its id and "-input".
 * @param {string} id
 * @param {(listing: Listing) => unknown} use
 */
export function onPick(id, use) {
  const chooser = input(`${id}-input`);
  onClick(id, () => chooser.click());
  chooser.addEventListener('change', () => {
    const files = [...(chooser.files ?? [])];
    // So that the same file can be opened again once it has been edited.
    chooser.value = '';
    if (files.length > 0) void attempt(() => use(listChosen(files)));
  });
}

export function onDrop(/** @type {(listing: Promise<Listing>) => unknown} */ use) {
  for (const type of /** @type {const} */ (['dragover', 'dragleave', 'drop'])) {
    document.addEventListener(type, (event) => {
      const dropped = event.dataTransfer;
      if (!dropped?.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('dropping', type === 'dragover');
      if (type !== 'drop') return;
      const listing = listDropped(dropped);
      void attempt(() => use(listing));
    });
  }
}
