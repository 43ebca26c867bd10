// The server words its advice for the command line. Here that becomes buttons, and the page's words.
import {partsOf, SAMPLE_SETTINGS} from './draft.js';
import {ROLES, sentence} from './names.js';
import {BY_FLAG, BY_WORDS, byOptions} from './remedies.js';
/** @import {Situation} from './remedies.js' */

/** The API's words, and the page's. Advice whose flags all have words here is kept. @type {[RegExp, string][]} */
const WORDS = [
  [/ of --mirror and --rotate/, ' and mirrorings'],
  [/^(method [\w-]+: )?option /, ''],
  [/^(derive|corners|fill|guide|transfer|scale|size|direction|angle): /, ''],
  [/\bfill[ _-]mask( '[^']*')?/g, 'the brushed area'],
  [/\b(a )?sample mask( '[^']*')?/g, '“Do not copy”'],
  [/(?<!-)\btarget( '[^']*')?(?=[ ,;]|$)/g, 'painting'],
  [/\bfill-grow\b/g, 'the widening of holes'],
  [/^delight\b/, '“Shading”'],
  [/^transfer\b/, 'light and dark'],
  [/^transition\b/, 'the border width'],
  [/^match-color\b( '[^']*')?/, 'the picture for the colours'],
  [/^--cells\b/, 'your correction of the joints'],
  [/\bof --cells\b/, 'that you corrected'],
  [/\bof --direction\b/, 'of the direction'],
  [/\bgive --direction a flow map\b/, 'draw the direction'],
  [/(?<![\w-])make-tileable\b/g, 'Tile'],
  [/(?<!-)\bextend\b/g, '“Keep the sample in the middle”'],
  [/\brecipe\b/g, 'job'],
];

const PHOTO_FIRST = 'put it through the task Photo first, and use that result';

// Not within a file's name.
const FLAG = /(?<![^\s`(])--([a-z][a-z-]*)(?![\w.]*\w)/g;
const FIELD = /(?<=^|[\s(])[a-z]+(_[a-z]+)+(?=$|[\s,;:=)])/g;

const reworded = (/** @type {string} */ text) =>
  WORDS.reduce((so, [pattern, words]) => so.replace(pattern, words), text);

/** @type {(situation: Situation) => Remedy[]} */
function remediesIn(situation) {
  const {text} = situation;
  const finders = [
    ...[...text.matchAll(FLAG)].map(([, flag]) => BY_FLAG[flag]),
    ...BY_WORDS.map(([pattern, finder]) => pattern.test(text) && finder),
  ];
  return [
    ...finders.flatMap((finder) => (finder && finder(situation)) || []),
    ...byOptions(situation),
  ];
}

/** @type {(remedy: Remedy, draft: Draft) => boolean} */
function isApplied({settings = {}, options = {}, control}, draft) {
  const sample = draft.samples[settings.active ?? 0];
  /** @type {Record<string, unknown>} */
  const now = {...draft.settings, ...sample?.settings, active: settings.active};
  return (
    !control &&
    Object.entries(settings).every(([name, value]) => now[name] === value) &&
    Object.entries(options).every(([name, value]) => (draft.options[name] ?? '') === value)
  );
}

/** A setting or a brush of one sample goes to the sample that the message is about. */
function aimed(/** @type {Remedy} */ remedy, /** @type {string} */ finding) {
  const number = /\bsample (\d+)/.exec(finding)?.[1];
  const isOwn = Object.keys(remedy.settings ?? {}).some((name) => name in SAMPLE_SETTINGS);
  if (!number || !(remedy.control || isOwn)) return remedy;
  const active = Number(number) - 1;
  // It may be one that only the first sample has.
  if ((remedy.settings?.active ?? active) !== active) return [];
  return {...remedy, settings: {...remedy.settings, active}};
}

/**
 * @param {string} message The server's: a finding and, after a semicolon, choices of advice.
 * @param {Draft} draft
 * @param {MethodInfo[]} methods
 * @param {Size} [size] Of the job that it is about.
 * @returns {{text: string, remedies: Remedy[]}}
 */
export function explain(message, draft, methods = [], size = undefined) {
  const parts = partsOf(draft);
  const find = (/** @type {string} */ text) => remediesIn({text, draft, parts, methods, size});
  const [finding, ...advice] = message.split('; ');
  const clauses = advice.map((clause) => clause.split(', or '));
  // A finding names what went wrong, which is no advice to do it.
  const remedies = [...clauses.flat().flatMap(find), ...find(finding).filter((one) => one.control)]
    .flatMap((remedy) => aimed(remedy, finding))
    .filter((remedy, index, all) => all.findIndex(({label}) => label === remedy.label) === index)
    .filter((remedy) => !isApplied(remedy, draft));
  // A button that does it says all that its advice did.
  const isTold = (/** @type {string} */ choice) =>
    reworded(choice).search(FLAG) < 0 && find(choice).every(({control}) => control);
  // A mix, a repair and a painting take no photograph, but they do take its result.
  const needsPhoto = (/** @type {string} */ choice) =>
    /--(photo|corners)\b/.test(choice) && find(choice).length === 0;
  const told = clauses.map((choices) =>
    choices
      .flatMap((choice) => (needsPhoto(choice) ? PHOTO_FIRST : isTold(choice) ? choice : []))
      .join(', or '),
  );
  const names = draft.samples.map(({name}) => name);
  const text = reworded([finding, ...told].filter(Boolean).join('; '))
    .replace(FLAG, (_, flag) => flag.replaceAll('-', ' '))
    .replace(/\b([a-z_]+)=(\w+)/g, '$1 set to $2')
    .replace(FIELD, (field) =>
      names.includes(field)
        ? field
        : (ROLES[`ROLE_${field.toUpperCase()}`] ?? field.replaceAll('_', ' ')),
    );
  return {text: sentence(text), remedies};
}
