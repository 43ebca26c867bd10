// What follows from a result: its name, its tiling, and the sample that it can become.
import {samplesOf} from './draft.js';
import {extensionOf, safeName, stemOf} from './names.js';
import {axesOf, stemFor, tilingOf} from './plan.js';
import {newSample} from './sample.js';
import {randomId} from './values.js';

/** @type {(plan: Plan | null, seed: bigint, job?: Job | null) => Result} */
export const newResult = (plan, seed, job = null) => ({
  plan,
  seed,
  requestId: randomId(),
  phase: job ? 'running' : 'sending',
  job,
  preview: '',
  files: [],
  error: '',
});

export const isDone = (/** @type {Result} */ {phase}) => phase === 'done';
export const isUnderWay = (/** @type {Result} */ {phase}) => /sending|running|loading/.test(phase);

/** What a job carries, so that any other tab can name and show it. */
export const labelsOf = (/** @type {Plan} */ plan, /** @type {bigint} */ seed) => ({
  ...(plan.recipe.convert ? {} : {seed: String(seed)}),
  stem: stemFor(plan, seed),
  tiles: tilingOf(plan.tiles),
});

/** A job from another client is shown repeated, since it does not say whether it tiles. */
export const tilesOf = (/** @type {Result} */ {plan, job}) =>
  plan?.tiles ?? axesOf(job?.settings?.labels.tiles ?? 'both');

/** The maps of its first variant, each with its index among the files. */
export const mapsOf = (/** @type {Result} */ {job}) =>
  (job?.outputs ?? []).flatMap((output, index) => (output.variant === 0 ? {...output, index} : []));

export const isTileSet = (/** @type {Result} */ {job}) =>
  Boolean(job?.attachments.some(({kind}) => kind === 'tileset'));

/** @type {(result: Result, kind: string) => File | undefined} */
export function attachmentOf({job, files}, kind) {
  const attachment = job?.attachments.find((one) => one.kind === kind);
  return files.find(({name}) => name === attachment?.name);
}

/** Its files, without a fault map that the page asked for only to show it. */
export const productsOf = (/** @type {Result} */ result) =>
  result.files.filter(
    (file) => !result.job?.settings?.labels.stem || file !== attachmentOf(result, 'faults'),
  );

/** Of the file or the archive that it is saved as. */
export function nameOf(/** @type {Result} */ {plan, seed, job}) {
  if (plan) return stemFor(plan, seed);
  const label = job?.settings?.labels.stem;
  if (label) return safeName(label);
  // The words that its maps' names start with.
  const [first = [], ...others] = (job?.outputs ?? []).map(({name}) =>
    stemOf(name).split(/(?=[_ -])/),
  );
  const end = first.findIndex((word, index) => others.some((other) => other[index] !== word));
  const shared = first.slice(0, end < 0 ? undefined : end).join('');
  return safeName(`${shared || 'material'}_${job?.id.slice(-6)}`);
}

/**
 * The sample that its saved files are.
 * @param {Result} result
 * @param {File[]} files Its own, or the same in a deeper format.
 * @param {(file: File, name: string) => File} rename
 */
export function sampleOf(result, files, rename = (file, name) => new File([file], name)) {
  const {plan} = result;
  const name = nameOf(result);
  const outputs = mapsOf(result);
  const folder = (plan?.makesFolder ?? outputs.length > 1) ? name : '';
  const sources = plan ? samplesOf(plan.draft)[0].maps : [];
  const maps = outputs.map(({index, role, size = {width: 1, height: 1}}) => {
    const made = files[index];
    const file = folder ? made : rename(made, name + extensionOf(made.name));
    // An output keeps its map's stem, and an added one is named after its role. A lone one has
    // another name, which is read as colour.
    const source = sources.find((map) => stemOf(safeName(map.file.name)) === stemOf(made.name));
    const found = source?.found ?? role;
    return {
      file,
      shown: made === result.files[index] ? file : result.files[index],
      path: folder ? `${folder}/${file.name}` : file.name,
      size,
      role,
      found: plan && (folder || found === 'ROLE_BASE_COLOR') ? found : '',
    };
  });
  const [parent] = plan?.draft.samples ?? [];
  const knowsTiling = plan || result.job?.settings?.labels.tiles;
  return newSample(name, maps, {
    ancestor: parent?.ancestor ?? name,
    generation: (parent?.generation ?? 0) + 1,
    folder,
    learned: knowsTiling ? {tiles: tilesOf(result)} : {},
  });
}
