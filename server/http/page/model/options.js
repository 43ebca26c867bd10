// The choice of method and its options, from what ListMethods gives.
import {partsOf} from './draft.js';
import {capitalized} from './names.js';

/** @type {Partial<Record<string, string>>} */
export const SYNTAX = {position: 'x,y', placements: 'x,y:x,y/x,y'};

/** The ability that each part of a job needs. */
const ABILITIES = {fill: 'fill', painting: 'target', tileable: 'make-tileable'};

/**
 * The methods that can do the task, the one of them that is chosen, and the options that it takes.
 * @param {Draft} draft
 * @param {MethodInfo[]} methods The default comes first.
 */
export function methodsFor(draft, methods) {
  const parts = partsOf(draft);
  const ability = Object.entries(ABILITIES).find(([part]) => parts.has(part))?.[1];
  const offered = methods.filter(
    ({abilities}, index) =>
      index === 0 ||
      (!parts.has('samples') &&
        // One that can follow a target needs one.
        abilities.includes('target') === (ability === 'target') &&
        (!ability || abilities.includes(ability))),
  );
  const chosen = offered.find(({name}) => name === draft.settings.method) ?? offered[0];
  const handsOver = ability === 'target' && chosen === methods[0];
  return {offered, chosen, options: handsOver ? [] : chosen.options};
}

/**
 * What was typed, as the JSON mapping wants it. The server checks ranges.
 * @param {OptionInfo} option
 * @param {string} text As the command line's --set takes it.
 */
export function valueOf({name, type}, text) {
  const refuse = (/** @type {string} */ wanted) => {
    throw new Error(`${capitalized(name)} is "${text}"; give ${wanted}`);
  };
  const pointOf = (/** @type {string} */ pair) => {
    const [, x, y] = /^(-?\d+),(-?\d+)$/.exec(pair) ?? refuse(`whole numbers as ${SYNTAX[type]}`);
    return {x: Number(x), y: Number(y)};
  };
  switch (type) {
    case 'bool':
      return text === 'true';
    case 'choice':
      return `${name}_${text}`.toUpperCase();
    case 'integer':
      return /^-?\d+$/.test(text) ? Number(text) : refuse('a whole number');
    case 'position':
      return pointOf(text);
    case 'placements':
      return text
        .split('/')
        .flatMap((copies, round) => copies.split(':').map((pair) => ({...pointOf(pair), round})));
    default:
      return /^-?\d*\.?\d+(e-?\d+)?$/.test(text) ? Number(text) : refuse('a number, as 0.5');
  }
}
