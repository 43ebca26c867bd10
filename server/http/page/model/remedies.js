// The controls that stand for what a message names. Flags and options keep their names from release
// to release, so a remedy goes by those wherever it can, and not by the words around them.
import {capitalized} from './names.js';
import {methodsFor} from './options.js';

/**
 * @typedef {object} Situation
 * @property {string} text One piece of the message.
 * @property {Draft} draft
 * @property {Set<string>} parts
 * @property {MethodInfo[]} methods
 * @property {Size} [size] Of the job that the message is about.
 */
/** @typedef {(situation: Situation) => Remedy | false | undefined} Finder */

/**
 * Leads to a control, if the task has that part.
 * @type {(label: string, control: string, part?: string, settings?: Remedy['settings']) => Finder}
 */
const show =
  (label, control, part, settings) =>
  ({parts}) =>
    (!part || parts.has(part)) && {label, control, settings};

/** @type {(label: string, settings: Remedy['settings'], part: string) => Finder} */
const change =
  (label, settings, part) =>
  ({parts}) =>
    parts.has(part) && {label, settings};

/** @type {Finder} */
function chooseSize({parts}) {
  const part = ['size', 'resize', 'tileset'].find((one) => parts.has(one));
  const control = part === 'tileset' ? 'tile-size' : part;
  return control ? {label: 'Choose a size', control} : undefined;
}

/** @type {Finder} */
function larger(now) {
  const {parts, size, text} = now;
  if (!size || /smaller|multiple/.test(text)) return chooseSize(now);
  if (parts.has('tileset')) {
    // The job's size is the sheet's, which is four tiles wide.
    const side = Math.max(64, 2 ** Math.ceil(Math.log2(size.width / 4 + 1)));
    return side <= 2048 && {label: 'Make the tiles larger', settings: {tileSize: `${side}`}};
  }
  const settings = {size: 'other', width: `${2 * size.width}`, height: `${2 * size.height}`};
  if (parts.has('size')) return {label: 'Make it twice as large', settings};
  const task = parts.has('photo') ? {photoResult: 'grow'} : {task: 'grow'};
  return {label: 'Grow it instead', settings: {...settings, ...task}};
}

/** The same job in the task Photo. Several samples, a repair and a painting have no such one. */
function asPhoto(/** @type {Situation} */ {parts}) {
  if (['samples', 'fill', 'painting'].some((part) => parts.has(part))) return undefined;
  const photoResult = parts.has('size') ? 'grow' : parts.has('convert') ? 'straighten' : 'tile';
  return {task: 'photo', photoResult};
}

/** @type {Finder} */
function treatAsPhoto(now) {
  const settings = asPhoto(now);
  return settings && {label: 'Treat it as a photograph', settings};
}

/** @type {Finder} */
function placeCorners(now) {
  const settings = asPhoto(now);
  return settings && {label: 'Place the corners', settings, control: 'corner-0'};
}

/** @type {Finder} */
function makeTileable({parts}) {
  const settings = parts.has('photo') ? {photoResult: 'tile'} : {task: 'tile'};
  return {label: 'Make it tile', settings, goesOn: parts.has('fill')};
}

/** @type {Finder} */
const mask = (now) =>
  /\bwhite\b/.test(now.text)
    ? change('Copy that too', {copiesFrame: true}, 'avoided')(now)
    : show('Brush what to leave out', 'avoid', 'avoided', {tool: 'avoided'})(now);

const correctJoints = show('Correct the joints', 'show-cells', 'cells', {tool: 'cells', active: 0});
const paintLabels = show('Paint where it goes', 'placing', 'samples', {
  task: 'mix',
  placing: 'painted',
});
const changeRole = show('Change a role', 'maps');
const removeMap = show('Remove a map', 'maps');
const addMap = show('Add a map', 'add-map');
const setRelief = show('Set the relief', 'relief', 'relief');
const chooseFormat = show('Choose a format', 'format');
const chooseCompression = show('Choose a compression', 'compression');
const stopTiling = change('Do not tile', {tiling: 'none'}, 'tiling');
const chooseTurns = show('Choose the turns', 'mirror', 'turns');
const useAuto = change('Use the default method', {method: 'auto'}, 'method');

/** @type {Partial<Record<string, Finder>>} */
export const BY_FLAG = {
  angle: show('Set the angle', 'angle', 'angle'),
  cells: correctJoints,
  compression: chooseCompression,
  constant: addMap,
  'convert-color': show('Convert the colour', 'converts-color'),
  corners: placeCorners,
  delight: show('Set the shading', 'delight', 'delight'),
  derive: change('Add the missing maps', {derive: true}, 'derive'),
  direction: (now) =>
    show('Change the direction', 'direction', 'direction', {
      tool: now.parts.has('flow') ? 'flow' : '',
    })(now),
  each: removeMap,
  effort: change('Try harder', {effort: 'best'}, 'effort'),
  format: chooseFormat,
  guide: paintLabels,
  'layer-height': show('Set the layer height', 'layer-height', 'layers'),
  'make-tileable': makeTileable,
  map: changeRole,
  'match-color': show('Choose the colours', 'open-reference'),
  method: show('Choose a method', 'method', 'method'),
  mirror: chooseTurns,
  name: show('Name it', 'export-name'),
  'no-tile': stopTiling,
  pack: show('Choose an engine', 'pack'),
  photo: treatAsPhoto,
  relief: setRelief,
  rotate: chooseTurns,
  'sample-mask': mask,
  'save-cells': correctJoints,
  scale: show('Set the scale', 'scale', 'scale'),
  seed: show('Choose a seed', 'seed', 'seed'),
  size: larger,
  target: paintLabels,
  tile: show('Choose how it tiles', 'tiling', 'tiling'),
  transition: show('Set the border width', 'transition', 'layers'),
};

/** For advice that names neither a flag nor an option. @type {[RegExp, Finder][]} */
export const BY_WORDS = [
  [/default method/, useAuto],
  [/\b(larger|another) (piece|picture|sample)\b/, show('Open another sample', 'open-files')],
  [
    /\b(second picture|picture of the same|add another sample)\b/,
    show('Add a sample', 'add-files', 'sources', {copiesOthers: true}),
  ],
  [/picture of cells/, correctJoints],
  [/give (it )?the role/, changeRole],
  [/exclude that map/, removeMap],
  [/^derive: .* needs a/, addMap],
  [/\brelief\b|under a light/, setRelief],
  [/\b(use|format) (PNG|TIFF|JPEG|OpenEXR|DDS)\b/i, chooseFormat],
  [/\bthe compression\b/, chooseCompression],
  [/\bsuch a size\b/, show('Choose a size to export', 'side')],
  [/\b(a multiple of|keeps its shape|smaller (size|output))\b|^size is/, chooseSize],
];

/** @type {Partial<Record<string, string>>} */
const OPTION_LABELS = {'fit_period=true': 'Crop to whole periods'};
/** @type {Partial<Record<string, string>>} */
const STATES = {on: 'true', off: 'false', unset: '', out: ''};

/**
 * For the chosen method's options. One whose name is a common word counts only after a verb.
 * @param {Situation} situation
 * @returns {Remedy[]}
 */
export function byOptions({text, draft, methods, parts}) {
  if (!parts.has('method') || methods.length === 0) return [];
  const {chosen, options} = methodsFor(draft, methods);
  return options.flatMap(({name}) => {
    const [mention, verb, value, state = ''] =
      RegExp(
        `(?:\\b(option|leave|turn|raise|lower|set) |(?=\\w+[_=]))\\b${name}\\b` +
          `(?:=(\\w+)| (on|off|unset|out)\\b)?`,
      ).exec(text) ?? [];
    if (!mention) return [];
    const key = `${chosen.name}.${name}`;
    const words = name.replaceAll('_', ' ');
    // A value that is already given is the cause, and not the cure.
    const wanted = value && value === draft.options[key] ? '' : (value ?? (verb && STATES[state]));
    if (wanted === undefined) return {label: `Set the ${words}`, control: `option-${name}`};
    const action = {true: 'Turn on', false: 'Turn off', '': 'Reset'}[wanted] ?? `Use ${wanted} as`;
    const label = OPTION_LABELS[`${name}=${wanted}`] ?? `${action} “${capitalized(name)}”`;
    return {label, options: {[key]: wanted}};
  });
}
