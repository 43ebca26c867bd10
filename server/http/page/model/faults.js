// What the engine's check found in a result, and what can be done about it.
import {partsOf} from './draft.js';
import {attachmentOf, isDone} from './result.js';

/** Fewer are not worth a word. */
const LEAST_SHARE = 0.005;
/** A repair copies from the rest of the result, so most of that must be sound. */
const MOST_REPAIRED_SHARE = 0.25;
/** Of the result's longer side. A fault's map marks its middle, and a repair needs room around it. */
const MARGIN = 1 / 80;

/** Its fault map and the share of it that is marked, or nothing if the result is sound. */
export function faultsOf(/** @type {Result} */ result) {
  const map = isDone(result) && attachmentOf(result, 'faults');
  const share = result.job?.report?.fault_share ?? 0;
  return map && share >= LEAST_SHARE ? {map, share} : undefined;
}

/**
 * "repair" redoes the marked places and keeps the rest. "effort" makes the whole again: for faults
 * that come from the whole layout, and for a layout that a repair knows nothing of.
 */
export function cureOf(/** @type {Result} */ result) {
  const faults = faultsOf(result);
  const {plan, job} = result;
  if (!faults || !plan) return undefined;
  const parts = partsOf(plan.draft);
  const isLaidOut = ['mix', 'tileset', 'painting', 'flow'].some((part) => parts.has(part));
  // No patch fits between rows that are out of step, and a repeat may mark every joint there is.
  const isLocal = /seam|cell|blotch/.test(job?.report?.faults[0]?.kind ?? '');
  if (isLocal && !isLaidOut && faults.share <= MOST_REPAIRED_SHARE) return 'repair';
  return plan.draft.settings.effort === 'best' ? undefined : 'effort';
}

/** In pixels. */
export const marginOf = (/** @type {Size} */ {width, height}) =>
  Math.ceil(MARGIN * Math.max(width, height));
