// A result's files in a format and for an engine, and the commands that make the same.
import {EMPTY_DRAFT, isSketch, samplesOf, SETTINGS} from './draft.js';
import {asOperand, extensionOf, stemOf} from './names.js';
import {planOf} from './plan.js';
import {isTileSet, nameOf, productsOf, sampleOf} from './result.js';
import {replaced, resolved, same} from './values.js';
import {zip} from './zip.js';
/** @import {Api} from './api.js' */

/** Each is the value of the control of that name. An empty format is the result's own. */
export const EXPORT_SETTINGS = {
  format: '',
  pack: '',
  compression: '',
  mipmaps: true,
  side: '',
  name: '',
  convertsColor: false,
  shell: 'posix',
};

/** @type {Partial<Record<string, string>>} */
const EXTENSIONS = {jpeg: 'jpg', tiff: 'tif'};
const extensionFor = (/** @type {string} */ format) => `.${EXTENSIONS[format] ?? format}`;

export const isGpuFormat = (/** @type {string} */ format) => /dds|ktx2/.test(format);

const mayHoldFloats = (/** @type {Plan} */ {draft}) =>
  samplesOf(draft).some(({maps}) => maps.some(({file}) => /\.(exr|hdr|tiff?)$/i.test(file.name)));

/** Settings that lose nothing, for work that goes on from a result. It is shown as PNG. */
const masterOf = (/** @type {Result} */ {plan}) => ({
  ...EXPORT_SETTINGS,
  format: plan && mayHoldFloats(plan) ? 'tiff' : '',
});

/**
 * The recipe of one job, and its command.
 * @param {Plan} plan
 * @param {bigint} seed
 * @param {string} stem
 * @param {ExportSettings} settings
 */
export function jobOf(plan, seed, stem, settings = EXPORT_SETTINGS) {
  const {pack, compression, mipmaps} = settings;
  const [format, name] = [settings.format || 'png', settings.name.trim()];
  /** @type {Recipe} */
  const recipe = {...plan.recipe, format: `FORMAT_${format.toUpperCase()}`};
  const words = ['texsynth', plan.recipe.convert ? 'convert' : 'run', ...plan.words];
  /** @type {(field: string, value: unknown, ...text: string[]) => void} */
  const set = (field, value, ...text) => {
    recipe[field] = value;
    words.push(`--${field.replaceAll('_', '-')}`, ...text);
  };
  if (seed) set('seed', String(seed), String(seed));
  if (pack) set('pack', `PACK_${pack.toUpperCase()}`, pack);
  if (name) set('name', name, name);
  if (isGpuFormat(format) && compression)
    set('compression', `COMPRESSION_${compression.toUpperCase()}`, compression);
  if (isGpuFormat(format) && !mipmaps) set('no_mipmaps', true);
  // Colour should look the same in any format, and only some can hold it as linear floats.
  if (settings.convertsColor || format === 'exr' || mayHoldFloats(plan)) set('convert_color', true);
  const makesFolder = plan.makesFolder || Boolean(pack || name);
  if (makesFolder) words.push('-o', asOperand(`${stem}/`), '--format', format);
  else words.push('-o', asOperand(stem + extensionFor(format)));
  return {recipe, words, stem, makesFolder, sample: plan.draft.samples[0]};
}

/** Tiled's file describes a sheet at its own size. */
const sideOf = (/** @type {Result} */ result, /** @type {ExportSettings} */ {side}) =>
  isTileSet(result) ? '' : side;

/**
 * The job that converts a result's saved files.
 * @param {Result} result
 * @param {Sample} sample
 * @param {ExportSettings} settings
 */
function conversionOf(result, sample, settings) {
  const resize = sideOf(result, settings);
  const draft = {
    ...EMPTY_DRAFT,
    samples: [sample],
    settings: {...SETTINGS, task: 'convert', resize},
  };
  const plan = planOf(draft, []);
  // A lone image was saved under another name than its material's.
  const name = settings.name || (settings.pack && !sample.folder ? sample.ancestor : '');
  return jobOf(plan, 0n, `${sample.name}_${resize || 'converted'}`, {...settings, name});
}

/**
 * The commands that make what is exported: none for a job from elsewhere, and two for another size.
 * @param {Result} result
 * @param {ExportSettings} settings
 */
export function commandsOf(result, settings) {
  const {plan, seed, job} = result;
  if (!plan) return [];
  const stem = nameOf(result);
  if (!sideOf(result, settings) || !job?.outputs.length)
    return [jobOf(plan, seed, stem, settings).words];
  const master = masterOf(result);
  const saved = job.outputs.map(
    ({name}) => new File([], stemOf(name) + extensionFor(master.format || 'png')),
  );
  return [
    jobOf(plan, seed, stem, master).words,
    conversionOf(result, sampleOf(result, saved), settings).words,
  ];
}

/** @typedef {Parameters<Api['run']>[1]} Watcher */

export class Exporter {
  #api;
  #imaging;

  /**
   * @param {Api} api
   * @param {Imaging} imaging
   */
  constructor(api, imaging) {
    this.#api = api;
    this.#imaging = imaging;
  }

  /**
   * With files in the place of its sketches.
   * @type {<T>(value: T) => Promise<T>}
   */
  drawn(value) {
    return resolved(value, isSketch, (sketch) => this.#imaging.rasterize(sketch));
  }

  /** @type {(result: Result, watcher?: Watcher) => Promise<Sample>} */
  async sampleOf(result, watcher) {
    const {files} = await this.#filesOf(result, masterOf(result), watcher);
    return sampleOf(result, files, (file, name) => this.#api.renamed(file, name));
  }

  /**
   * One image, or an archive.
   * @param {Result} result
   * @param {ExportSettings} settings
   * @param {Watcher} [watcher]
   */
  async export(result, settings, watcher) {
    const {files, job, stem, makesFolder} = await this.#filesOf(result, settings, watcher);
    const name = makesFolder ? files[0].name : stem + extensionOf(files[0].name);
    const entries = files.map((file) => ({path: file.name, file}));
    return {
      file: files.length > 1 ? await zip(entries, `${stem}.zip`) : new File(files, name),
      warnings: job?.warnings ?? [],
    };
  }

  /** What the result's command reads that only the page has: one file, or an archive. */
  async inputsOf(/** @type {Result} */ result) {
    const inputs = /** @type {Record<string, File>} */ (
      await this.drawn(result.plan?.inputs ?? {})
    );
    const entries = Object.entries(inputs).map(([path, file]) => ({path, file}));
    const isLone = entries.length === 1 && !entries[0].path.includes('/');
    if (isLone) return new File([entries[0].file], entries[0].path);
    return zip(entries, `${nameOf(result)}_inputs.zip`);
  }

  /**
   * @param {Result} result
   * @param {ExportSettings} settings
   * @param {Watcher} [watcher]
   * @returns {Promise<{files: File[], job: Job | null, stem: string, makesFolder: boolean}>}
   */
  async #filesOf(result, settings, watcher) {
    const {plan, seed, job} = result;
    const files = productsOf(result);
    const stem = nameOf(result);
    const resizes = Boolean(sideOf(result, settings));
    const wanted = plan && jobOf(plan, seed, stem, settings);
    const isAsMade = wanted
      ? same(wanted.recipe, jobOf(plan, seed, stem).recipe)
      : !(settings.format || settings.pack || settings.name.trim() || settings.convertsColor);
    if (isAsMade && !resizes) return {files, job, stem, makesFolder: plan?.makesFolder ?? false};
    const next =
      wanted && !resizes
        ? wanted
        : conversionOf(result, await this.sampleOf(result, watcher), settings);
    const recipe = this.#withFolderName(await this.drawn(next.recipe), next.sample);
    return {...next, ...(await this.#api.run(recipe, watcher))};
  }

  /** As the command line does, so that a converted pack of nameless maps is named after their folder. */
  #withFolderName(
    /** @type {Recipe} */ recipe,
    /** @type {Sample} */ {folder, name, maps: [{file}]},
  ) {
    if (!recipe.convert || !recipe.pack || !folder) return recipe;
    const named = this.#api.renamed(file, `${name}/${file.name}`);
    return replaced(recipe, (part) => (part === file ? named : undefined));
  }
}
