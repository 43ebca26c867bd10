// The page's elements. Text goes in as text alone, so a file's name can never become markup.
import {same} from './model/values.js';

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

export const describeSize = (/** @type {Size} */ size) => `${size.width} × ${size.height}`;

/** @type {WeakMap<Element, unknown>} */
const sources = new WeakMap();

/**
 * Makes an element's children anew only if `source` has changed, since one may have the focus.
 * @param {Element} parent
 * @param {unknown} source All that they depend on.
 * @param {() => (Node | string)[]} make
 */
export function fillWith(parent, source, make) {
  if (sources.has(parent) && same(sources.get(parent), source)) return;
  sources.set(parent, source);
  parent.replaceChildren(...make());
}

/** Leaves the text alone if it is the same, or a screen reader would say it again. */
export function setText(/** @type {Element} */ element, /** @type {string} */ text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Opens what hides a control, and gives it the focus. */
export function reveal(/** @type {string} */ id) {
  const element = document.getElementById(id);
  for (let at = element; at; at = at.parentElement)
    if (at instanceof HTMLDetailsElement) at.open = true;
  element?.scrollIntoView({block: 'nearest'});
  (element?.querySelector('select') ?? element)?.focus();
}

/** @typedef {Record<string, string | number | boolean>} Values */

/**
 * Ties the controls in `root` to the values of their names, and returns a function that shows those.
 * @param {HTMLElement} root
 * @param {(values: Values) => void} onChange
 */
export function bind(root, onChange) {
  root.addEventListener('input', ({target}) => {
    const {name, type, checked, value} = /** @type {HTMLInputElement} */ (target);
    if (name) onChange({[name]: type === 'checkbox' ? checked : value});
  });
  return (/** @type {Values} */ values) => {
    for (const element of root.querySelectorAll('[name]')) {
      const control = /** @type {HTMLInputElement} */ (element);
      const value = values[control.name];
      if (control.type === 'checkbox') control.checked = Boolean(value);
      else if (control.type === 'radio') control.checked = control.value === value;
      else if (control.value !== value) control.value = String(value);
    }
  };
}

/** Shows those elements in `root` whose `data-for` has one of these words. */
export function showFor(/** @type {HTMLElement} */ root, /** @type {unknown[]} */ words) {
  for (const element of root.querySelectorAll('[data-for]')) {
    const wanted = element.getAttribute('data-for')?.split(' ');
    element.toggleAttribute('hidden', !wanted?.some((word) => words.includes(word)));
  }
}
