// Keeps a tab's state in the browser, so that a reload loses nothing.
import {randomId, replaced} from './model/values.js';

const TAB_KEY = 'texsynth-tab';
/** How long what a closed tab kept is left, in case that tab is opened again. */
const KEPT_MILLISECONDS = 24 * 60 * 60 * 1000;

/** @type {<T>(request: IDBRequest<T>) => Promise<T>} */
const answerOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Holds the name until the tab closes. False if another tab does, which this one is a copy of. */
const claim = (/** @type {string} */ name) =>
  new Promise((resolve) => {
    if (!navigator.locks) return resolve(true);
    void navigator.locks.request(name, {ifAvailable: true}, (lock) => {
      resolve(Boolean(lock));
      return lock && new Promise(() => {});
    });
  });

/**
 * One object store, with the keys [tab, 'state'], [tab, 'time'] and [tab, ID] for each file. Files
 * lie apart, so that a stroke does not write them all again.
 */
export class TabStorage {
  /** False while a change may be lost. */
  isSaved = true;
  /** @type {IDBDatabase | null} */
  #database = null;
  #tab = '';
  /** The files that are stored, and their ids. @type {Map<File, string>} */
  #ids = new Map();
  /** @type {State | null} */
  #due = null;
  #isWriting = false;
  #owner;

  /** @param {string} owner What was kept for another tenant or version is thrown away. */
  constructor(owner) {
    this.#owner = owner;
  }

  /** @returns {Promise<State | undefined>} Nothing if the browser keeps nothing, or has lost it. */
  async load() {
    try {
      const earlier = sessionStorage.getItem(TAB_KEY) ?? randomId();
      this.#tab = (await claim(earlier)) ? earlier : randomId();
      if (this.#tab !== earlier) await claim(this.#tab);
      sessionStorage.setItem(TAB_KEY, this.#tab);
      const opening = indexedDB.open('texsynth');
      opening.onupgradeneeded = () => opening.result.createObjectStore('tabs');
      this.#database = await answerOf(opening);
      const state = await this.#read(earlier);
      if (!state) await this.#erase(this.#tab);
      await this.#eraseOld();
      return state;
    } catch {
      this.#ids.clear();
      return undefined;
    }
  }

  async save(/** @type {State} */ state) {
    this.#due = state;
    this.isSaved = false;
    if (this.#isWriting || !this.#database) return;
    this.#isWriting = true;
    let isWritten = false;
    for (let due; this.#database && (due = this.#due);) {
      this.#due = null;
      isWritten = await this.#write(due).catch(() => false);
    }
    this.isSaved = isWritten;
    this.#isWriting = false;
  }

  /** Throws away what it has, and keeps nothing more. */
  async close() {
    const erased = this.#erase(this.#tab);
    this.#database = null;
    await erased.catch(() => {});
  }

  #store() {
    if (!this.#database) throw new Error('the browser keeps nothing');
    return this.#database.transaction('tabs', 'readwrite').objectStore('tabs');
  }

  async #erase(/** @type {string} */ tab) {
    await answerOf(this.#store().delete(IDBKeyRange.bound([tab], [tab, []])));
  }

  async #eraseOld() {
    const {held = []} = (await navigator.locks?.query()) ?? {};
    const keys = /** @type {string[][]} */ (await answerOf(this.#store().getAllKeys()));
    for (const [tab] of keys.filter(([, part]) => part === 'time')) {
      const age = Date.now() - (await answerOf(this.#store().get([tab, 'time'])));
      const isOpen = tab === this.#tab || held.some(({name}) => name === tab);
      if (age > KEPT_MILLISECONDS && !isOpen) await this.#erase(tab);
    }
  }

  async #read(/** @type {string} */ tab) {
    const kept = await answerOf(this.#store().get([tab, 'state']));
    if (kept?.owner !== this.#owner) return undefined;
    /** @type {Map<string, File>} */
    const files = new Map();
    for (const id of kept.ids) {
      const {name, blob} = await answerOf(this.#store().get([tab, id]));
      const file = new File([blob], name);
      files.set(id, file);
      if (tab === this.#tab) this.#ids.set(file, id);
    }
    const state = replaced(kept.state, (part) =>
      'fileId' in part ? files.get(String(part.fileId)) : undefined,
    );
    return /** @type {State} */ (state);
  }

  /** @returns {Promise<boolean>} */
  async #write(/** @type {State} */ state) {
    const store = this.#store();
    /** @type {Map<File, string>} */
    const ids = new Map();
    const plain = replaced(state, (part) => {
      if (!(part instanceof File)) return undefined;
      const fileId = this.#ids.get(part) ?? randomId();
      if (!this.#ids.has(part)) store.put({name: part.name, blob: part}, [this.#tab, fileId]);
      ids.set(part, fileId);
      return {fileId};
    });
    for (const [file, id] of this.#ids) if (!ids.has(file)) store.delete([this.#tab, id]);
    store.put({owner: this.#owner, state: plain, ids: [...ids.values()]}, [this.#tab, 'state']);
    store.put(Date.now(), [this.#tab, 'time']);
    return new Promise((resolve) => {
      store.transaction.onabort = () => resolve(false);
      store.transaction.oncomplete = () => {
        this.#ids = ids;
        resolve(true);
      };
    });
  }
}
