// Functions over plain data, in which a file counts as one value.

/** @type {(value: unknown) => value is Record<string, unknown>} */
const isNested = (value) => typeof value === 'object' && value !== null && !(value instanceof Blob);

/** @type {(a: unknown, b: unknown) => boolean} */
export function same(a, b) {
  if (a === b) return true;
  if (!isNested(a) || !isNested(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => same(a[key], b[key]));
}

/**
 * A deep copy, with each part for which `replace` returns something replaced by that. Parts that
 * were shared stay shared.
 * @template T
 * @param {T} value
 * @param {(part: object) => unknown} replace
 * @param {Map<object, any>} copies
 * @returns {T}
 */
export function replaced(value, replace, copies = new Map()) {
  if (typeof value !== 'object' || value === null) return value;
  if (!copies.has(value)) {
    const copy = (/** @type {unknown} */ part) => replaced(part, replace, copies);
    const copyParts = () =>
      Array.isArray(value)
        ? value.map(copy)
        : Object.fromEntries(Object.entries(value).map(([key, part]) => [key, copy(part)]));
    copies.set(value, replace(value) ?? (value instanceof Blob ? value : copyParts()));
  }
  return copies.get(value);
}

/**
 * A copy, with the parts that pass `test` replaced by what `load` gives for them, one at a time.
 * @template T, Part
 * @param {T} value
 * @param {(part: unknown) => part is Part} test
 * @param {(part: Part) => Promise<unknown>} load
 */
export async function resolved(value, test, load) {
  /** @type {Map<unknown, unknown>} */
  const parts = new Map();
  replaced(value, (part) => (test(part) ? parts.set(part, null) : undefined));
  for (const part of parts.keys()) if (test(part)) parts.set(part, await load(part));
  return replaced(value, (part) => parts.get(part));
}

// Not crypto.randomUUID, which a page that came over plain HTTP lacks.
export const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join('-');
