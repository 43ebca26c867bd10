// The page's elements. Text goes in as text alone, so a file's name can never become markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} root
 */
export function find(selector, type, root = document) {
  const found = root.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

export const byId = (/** @type {string} */ id) => find(`#${id}`, HTMLElement);
export const input = (/** @type {string} */ id) => find(`#${id}`, HTMLInputElement);
export const select = (/** @type {string} */ id) => find(`#${id}`, HTMLSelectElement);
export const button = (/** @type {string} */ id) => find(`#${id}`, HTMLButtonElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {(Node | string)[]} children
 */
export function create(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/** @param {HTMLCanvasElement} canvas */
export function contextOf(canvas) {
  const context = canvas.getContext('2d');
  if (!context) throw new Error('the browser has no room for a picture of this size');
  return context;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {string} name
 */
export async function pngOf(canvas, name) {
  /** @type {Blob | null} */
  const blob = await new Promise((resolve) => canvas.toBlob(resolve));
  if (!blob) throw new Error(`the browser has no room to save ${name}`);
  return new File([blob], name);
}

/** "patch_size" as "Patch size". */
export const capitalized = (/** @type {string} */ text) =>
  text.charAt(0).toUpperCase() + text.slice(1).replaceAll('_', ' ');

/** A message may start with the name of a file or a field, which keeps its case. */
export const sentence = (/** @type {string} */ text) =>
  `${text.replace(/^[a-z]+(?=[ :])/, capitalized).replace(/\.$/, '')}.`;

export const describeSize = (/** @type {Size} */ size) => `${size.width} × ${size.height}`;

export const messageOf = (/** @type {unknown} */ error) =>
  sentence(error instanceof Error ? error.message : String(error));

/** Shows an error above the stage, or with null takes it away. */
export function showError(/** @type {unknown} */ error) {
  byId('error').hidden = error === null;
  byId('error-text').textContent = error === null ? '' : messageOf(error);
}

/**
 * Runs something that the user asked for, and shows its error.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  showError(null);
  try {
    await action();
  } catch (error) {
    showError(error);
  }
}

/**
 * @param {string} id
 * @param {() => unknown} action
 */
export function onClick(id, action) {
  byId(id).addEventListener('click', () => void attempt(action));
}

/**
 * @param {string} id
 * @param {string[]} warnings
 * @param {string[]} notices
 */
export function showNotes(id, warnings, notices = []) {
  byId(id).replaceChildren(
    ...warnings.map((text) => create('li', {className: 'warning'}, `Warning: ${text}`)),
    ...notices.map((text) => create('li', {}, text)),
  );
}
