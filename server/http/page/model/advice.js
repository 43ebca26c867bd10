// The server words its advice for the command line. Here that becomes buttons, and the page's words.
import {partsOf} from './draft.js';
import {ROLES, sentence} from './names.js';

/** @typedef {{draft: Draft, parts: Set<string>, size: Size | undefined}} Situation */

/** @type {(situation: Situation) => Remedy | undefined} */
function larger({parts, size}) {
  if (!size) return undefined;
  if (parts.has('tileset')) {
    // The job's size is the sheet's, which is four tiles wide.
    const side = Math.max(64, 2 ** Math.ceil(Math.log2(size.width / 4 + 1)));
    return side > 2048
      ? undefined
      : {label: 'Make the tiles larger', settings: {tileSize: `${side}`}};
  }
  const settings = {size: 'other', width: `${2 * size.width}`, height: `${2 * size.height}`};
  if (parts.has('size')) return {label: 'Make it twice as large', settings};
  const task = parts.has('photo') ? {photoResult: 'grow'} : {task: 'grow'};
  return {label: 'Grow it instead', settings: {...settings, ...task}};
}

/** @type {(situation: Situation) => Remedy['settings']} */
const asPhoto = ({parts}) => ({task: 'photo', photoResult: parts.has('size') ? 'grow' : 'tile'});

/** @type {(label: string, control: string) => () => Remedy} */
const show = (label, control) => () => ({label, control});

/**
 * What a message may say, and the remedy that the page has for it, if any.
 * @type {[RegExp, (situation: Situation) => Remedy | false | undefined][]}
 */
const REMEDIES = [
  [/(larger|another|use a) --size/, larger],
  [
    /--no-tile/,
    ({parts}) => parts.has('tiling') && {label: 'Do not tile', settings: {tiling: 'none'}},
  ],
  [
    /--photo/,
    (now) =>
      !now.parts.has('samples') && {label: 'Treat it as a photograph', settings: asPhoto(now)},
  ],
  [
    /--corners/,
    (now) => ({label: 'Place the corners', settings: asPhoto(now), control: 'corner-0'}),
  ],
  [/--make-tileable/, () => ({label: 'Make it tile', settings: {task: 'tile'}})],
  [
    /fit_period/,
    ({parts}) =>
      parts.has('tileable') && {
        label: 'Crop to whole periods',
        options: {'auto.fit_period': 'true'},
      },
  ],
  [/patch_size/, show('Set the patch size', 'option-patch_size')],
  [/white --sample-mask/, () => ({label: 'Copy that too', settings: {copiesFrame: true}})],
  [
    /--target and --guide/,
    () => ({
      label: 'Paint where it goes',
      settings: {task: 'mix', placing: 'painted'},
      control: 'placing',
    }),
  ],
  [/--map|give (it )?the role/, show('Change a role', 'maps')],
  [/--each|exclude that map/, show('Remove a map', 'maps')],
  [
    /(with|or) --sample-mask/,
    ({parts}) =>
      parts.has('avoided') && {
        label: 'Brush what to leave out',
        settings: {tool: 'avoided'},
        control: 'avoid',
      },
  ],
  [/--derive/, () => ({label: 'Add the missing maps', settings: {derive: true}})],
  [
    /picture of cells/,
    () => ({
      label: 'Correct the joints',
      settings: {tool: 'cells', active: 0},
      control: 'show-cells',
    }),
  ],
  [/--name/, show('Name it', 'export-name')],
  [/--pack/, show('Choose an engine', 'pack')],
  [/--convert-color/, show('Convert the colour', 'converts-color')],
  [/\b(use|format) (PNG|TIFF|JPEG|OpenEXR)\b/i, show('Choose a format', 'format')],
  [/^derive: .* needs a|--constant/, show('Add a map', 'add-map')],
];

/** The API's words, and the page's. @type {[RegExp, string][]} */
const WORDS = [
  [/ of --mirror and --rotate/, ' and mirrorings'],
  [/^(method [\w-]+: )?option /, ''],
  [/^(derive|corners|fill|guide|transfer|scale|size): /, ''],
  [/\bfill[ _-]mask( '[^']*')?/g, 'the brushed area'],
  [/\b(a )?sample mask( '[^']*')?/g, '“Do not copy”'],
  [/\btarget( '[^']*')?(?=[ ,;]|$)/g, 'painting'],
  [/\bfill-grow\b/g, 'the widening of holes'],
  [/^delight\b/, '“Shading”'],
  [/^transfer\b/, 'light and dark'],
  [/(?<!\S)(--)?make-tileable\b/g, 'Tile'],
  [/\bextend\b/g, '“Keep the sample in the middle”'],
  [/\brecipe\b/g, 'job'],
];

// Not within a file's name.
const FLAG = /(?<!\S)--([a-z][a-z-]*)(?![\w.]*\w)/g;
const FIELD = /(?<=^|[\s(])[a-z]+(_[a-z]+)+(?=$|[\s,;:=)])/g;

/**
 * @param {string} message The server's: a finding and, after a semicolon, advice.
 * @param {Draft} draft
 * @param {Size} [size] Of the job that it is about.
 * @returns {{text: string, remedies: Remedy[]}}
 */
export function explain(message, draft, size) {
  const situation = {draft, parts: partsOf(draft), size};
  const remedies = REMEDIES.flatMap(
    ([pattern, remedy]) => (pattern.test(message) && remedy(situation)) || [],
  );
  const [finding, ...advice] = message.split('; ');
  const plain = advice
    .map((clause) => clause.split(', or ').filter((choice) => choice.search(FLAG) < 0))
    .map((choices) => choices.join(', or '));
  const reworded = WORDS.reduce(
    (text, [pattern, words]) => text.replace(pattern, words),
    [finding, ...plain].filter(Boolean).join('; '),
  );
  const names = draft.samples.map(({name}) => name);
  const text = reworded
    .replace(FLAG, (_, flag) => flag.replaceAll('-', ' '))
    .replace(FIELD, (field) =>
      names.includes(field)
        ? field
        : (ROLES[`ROLE_${field.toUpperCase()}`] ?? field.replaceAll('_', ' ')),
    );
  return {text: sentence(text), remedies};
}
