// The page's one model. Views change it through its methods, and draw it when it tells of a change.
//
//   Draft    what the controls show: samples, brushwork and settings; never changed in place
//   Plan     a draft, its recipe and its command's arguments
//   Result   a plan, a seed, and the job and files that they gave
//   Step     an entry of the history: a draft, its undo stack, and the results of one plan
//
// A new setting needs a default and a word of PARTS in draft.js, a row of WRITERS in plan.js, and a
// control of that name in index.html. A new brush is also a layer in sketchOf. A flag that a
// warning names needs a row in remedies.js.
import {hasStatus} from './connection.js';
import {
  activeIndex,
  activeSample,
  BLANK,
  CANVAS_LAYERS,
  EMPTY_DRAFT,
  hasHandwork,
  LABELS,
  partsOf,
  SAMPLE_SETTINGS,
  SETTINGS,
  samplesOf,
} from './draft.js';
import {EXPORT_SETTINGS, Exporter} from './export.js';
import {cureOf, faultsOf, marginOf} from './faults.js';
import {methodsFor} from './options.js';
import {areAlike, planOf, seedOf} from './plan.js';
import {isDone, isUnderWay, newResult} from './result.js';
import {Runner} from './runner.js';
import {contentsOf, SampleReader, withMaps} from './sample.js';
import {same} from './values.js';
/** @import {Api} from './api.js' */

export const MOST_STEPS = 24;
const MOST_UNDOS = 100;
const SEEDS_SIDE_BY_SIDE = 4;
const JOINT_BRUSH_SIZE = '1.5';

/**
 * Something that the user waits for, and may cancel.
 * @typedef {{label: string, fraction: number, wish: unknown, stop: AbortController}} Errand
 */

/** @type {(draft: Draft, results?: Result[]) => Step} */
const newStep = (draft, results = []) => ({
  draft,
  undo: [],
  redo: [],
  results,
  chosen: results[0] ?? null,
});

/** @returns {State} */
function emptyState() {
  const step = newStep(EMPTY_DRAFT);
  return {steps: [step], step, exportSettings: EXPORT_SETTINGS};
}

/** Whether the history would lose anything with it. */
const holdsWork = (/** @type {Step} */ {draft, results}) =>
  results.some((result) => isDone(result) || isUnderWay(result)) ||
  hasHandwork(draft) ||
  draft.samples.length > 1;

/** Dispatches "change", or "progress" if only that of a job has changed. */
export class Workbench extends EventTarget {
  /** @type {Errand[]} */
  errands = [];
  /** The latest pick, which wins over any that is still being read. @type {Promise<void> | null} */
  reading = null;
  /** Whether the results on the stage have their faults marked. */
  showsFaults = false;
  /** The request that is on its way. @type {Errand | undefined} */
  #launching;
  /** What the last edit was to. Another to the same is undone with it. */
  #lastEdit = '';
  #reader;
  #exporter;
  #runner;

  /**
   * @param {Api} api
   * @param {Imaging} imaging
   * @param {MethodInfo[]} methods
   * @param {State} state From before a reload. Its jobs are followed again.
   */
  constructor(api, imaging, methods, state = emptyState()) {
    super();
    this.methods = methods;
    this.state = state;
    this.#reader = new SampleReader(api, imaging);
    this.#exporter = new Exporter(api, imaging);
    this.#runner = new Runner(api, this.#exporter, (type) => this.#tell(type));
    for (const result of this.#allResults().filter(isUnderWay)) void this.#runner.follow(result);
  }

  get step() {
    return this.state.step;
  }

  get draft() {
    return this.step.draft;
  }

  /** Whether the controls would now make something other than the results on the stage. */
  get isStale() {
    const plan = this.step.chosen?.plan;
    try {
      return Boolean(plan && !areAlike(plan, planOf(this.draft, this.methods)));
    } catch {
      return Boolean(plan);
    }
  }

  // The draft.

  /** @param {NonNullable<Remedy['settings']>} values Of the draft, or of the sample on show. */
  set(values) {
    const entries = Object.entries(values);
    const own = entries.filter(([name]) => name in SAMPLE_SETTINGS);
    const {active = this.draft.settings.active} = values;
    this.#revise({settings: {...this.draft.settings, active}});
    const sample = activeSample(this.draft);
    if (sample && own.length > 0) {
      const settings = {...sample.settings, ...Object.fromEntries(own)};
      this.editSample({settings}, Object.keys(values).join());
    }
    const settings = {
      ...this.draft.settings,
      ...('task' in values && {tool: ''}),
      ...('copiesOthers' in values && {active: 0}),
      ...('direction' in values && {tool: values.direction === 'flow' ? 'flow' : ''}),
      ...(['task', 'tool', 'direction'].some((name) => name in values) && {erases: false}),
      ...Object.fromEntries(entries.filter((entry) => !own.includes(entry))),
    };
    const {tool} = this.draft.settings;
    if (settings.tool !== tool && [settings.tool, tool].includes('cells'))
      settings.brushSize = tool === 'cells' ? SETTINGS.brushSize : JOINT_BRUSH_SIZE;
    const {chosen} = methodsFor({...this.draft, settings}, this.methods);
    this.#revise({settings: {...settings, method: chosen.name}});
  }

  setOptions(/** @type {Draft['options']} */ options) {
    this.#revise({options: {...this.draft.options, ...options}});
  }

  setExport(/** @type {Partial<ExportSettings>} */ values) {
    this.state.exportSettings = {...this.state.exportSettings, ...values};
    this.#tell();
  }

  /** An edit of the sample on show, which can be undone. */
  editSample(/** @type {Partial<Sample>} */ changes, subject = '') {
    const index = activeIndex(this.draft);
    const samples = this.draft.samples.map((one, i) => (i === index ? {...one, ...changes} : one));
    this.#edit({samples}, subject);
  }

  setDrawing(/** @type {Layer} */ layer, /** @type {Drawing} */ drawing, subject = '') {
    if (CANVAS_LAYERS.some((one) => one === layer)) this.#edit({[layer]: drawing}, subject);
    else this.editSample({[layer]: drawing}, subject);
  }

  setReference(/** @type {File | null} */ reference) {
    this.#edit({reference});
  }

  /** Takes away what was brushed. Of cells, those that were found stay. */
  clear(/** @type {Layer} */ layer) {
    const kept = layer === 'cells' ? this.draft.samples[0].cells : BLANK;
    this.setDrawing(layer, {...kept, strokes: []});
  }

  /** Shows the first sample's cells under the brush. Unless they were corrected, they are found anew. */
  async correctCells() {
    await this.reading;
    const {step, draft} = this;
    const [sample] = draft.samples;
    const brush = {tool: 'cells', active: 0};
    if (sample?.cells.strokes.length > 0) return this.set(brush);
    const task = partsOf(draft).has('photo') ? 'photo' : 'convert';
    const settings = {...SETTINGS, task, photoResult: 'straighten'};
    const {recipe} = planOf({...draft, settings}, this.methods);
    const found = await this.#errand('Finding bricks and stones', recipe, ({stop}) =>
      this.#reader.findCells(recipe, stop.signal),
    );
    if (!found || step !== this.step || this.draft.samples[0]?.maps !== sample.maps) return;
    this.set(brush);
    this.editSample({cells: {ground: found.picture, strokes: []}, cellCount: found.count});
  }

  undo() {
    this.#exchange(this.step.undo, this.step.redo);
  }

  redo() {
    this.#exchange(this.step.redo, this.step.undo);
  }

  /** Puts the controls back to the plan of the chosen result. */
  restorePlan() {
    const {chosen} = this.step;
    if (!chosen?.plan) return;
    this.#edit(chosen.plan.draft);
    this.choose(chosen);
  }

  // Samples.

  /** Starts a step from these files. If they are the open sample's, its brushwork stays. */
  open(/** @type {Listing | Promise<Listing>} */ listing) {
    return this.#read(
      async () => this.#reader.read(await listing),
      (sample) => {
        const [open, ...others] = this.draft.samples;
        const isOpen = open?.maps.some(({path}) => sample.maps.some((map) => map.path === path));
        if (!isOpen || !same(open.size, sample.size)) return this.#begin(sample);
        const roleOf = (/** @type {SampleMap} */ {path, role}) =>
          open.maps.find((map) => map.path === path)?.role ?? role;
        const maps = sample.maps.map((map) => ({...map, role: roleOf(map)}));
        this.#edit({samples: [{...open, ...contentsOf(sample), maps}, ...others]});
      },
    );
  }

  /** Returns whether it did, which it does not if something else was picked meanwhile. */
  async useAsSample(/** @type {Result} */ result) {
    let isUsed = false;
    await this.#read(
      async () => this.#reader.measured(await this.#exporter.sampleOf(result)),
      (sample) => {
        const {task} = this.draft.settings;
        this.#begin(sample);
        this.set({task: /repair|convert/.test(task) ? task : 'grow', derive: false});
        isUsed = true;
      },
    );
    return isUsed;
  }

  addSample(/** @type {Listing | Promise<Listing>} */ listing) {
    return this.#read(
      async () => this.#reader.read(await listing),
      (sample) => {
        const {samples} = this.draft;
        if (samples.length === 0) return this.#begin(sample);
        const label = LABELS.find((color) => samples.every((other) => other.label !== color));
        if (!label) throw new Error(`a mix takes at most ${LABELS.length} samples; remove one`);
        this.#edit({samples: [...samples, {...sample, label}]});
        this.set({active: samples.length});
      },
    );
  }

  removeSample(/** @type {number} */ index) {
    const {samples, labels} = this.draft;
    const strokes = labels.strokes.filter(
      (one) => one.erases || one.color !== samples[index].label,
    );
    this.#edit({samples: samples.filter((_, i) => i !== index), labels: {...labels, strokes}});
  }

  /** A file of the same name as a map replaces it. */
  async addMaps(/** @type {File[]} */ files) {
    await this.reading;
    const sample = activeSample(this.draft);
    if (!sample) return this.open({files, folder: '', subfolders: []});
    const kept = sample.maps.filter((map) => files.every(({name}) => name !== map.file.name));
    return this.#read(
      async () => {
        const added = await this.#reader.readMaps(sample, files);
        return this.#reader.measured(withMaps(sample, [...kept, ...added]));
      },
      (next) => {
        if (activeSample(this.draft)?.maps === sample.maps) this.editSample(contentsOf(next));
      },
    );
  }

  removeMap(/** @type {SampleMap} */ map) {
    const sample = activeSample(this.draft);
    const maps = sample?.maps.filter((other) => other !== map) ?? [];
    if (sample && maps.length > 0) this.editSample(withMaps(sample, maps));
  }

  setRole(/** @type {SampleMap} */ map, /** @type {string} */ role) {
    const maps = activeSample(this.draft)?.maps.map((one) => (one === map ? {...one, role} : one));
    this.editSample({maps});
  }

  /** Goes on with the samples as they were read, although their files have changed. */
  ignoreDisk() {
    for (const sample of this.draft.samples) this.#reader.ignoreDisk(sample);
  }

  // Results.

  /** Does nothing if that result is already on the stage. */
  make() {
    return this.#launch('one', (plan, seed, alike) => {
      const made = alike.find((result) => result.seed === seed);
      return made ? [made, ...alike.filter((other) => other !== made)] : [newResult(plan, seed)];
    });
  }

  /** Keeps the chosen result if it has the same plan, and adds seeds that follow the stage's. */
  trySeeds() {
    return this.#launch('several', (plan, seed, alike) => {
      if (alike.length > 1 && alike.some(isUnderWay)) return alike;
      const kept = alike.filter((result) => result === this.step.chosen);
      const first = alike.reduce((most, one) => (one.seed >= most ? one.seed + 1n : most), seed);
      const added = Array.from({length: SEEDS_SIDE_BY_SIDE - kept.length}, (_, i) =>
        newResult(plan, BigInt.asUintN(64, first + BigInt(i))),
      );
      return [...kept, ...added];
    });
  }

  showFaults(/** @type {boolean} */ shows) {
    this.showsFaults = shows;
    this.#tell();
  }

  /** Makes the result again without its faults. It stays in the history. */
  async fixFaults(/** @type {Result} */ result) {
    const [faults, cure] = [faultsOf(result), cureOf(result)];
    if (!faults || !cure || !result.plan || this.reading) return;
    this.showFaults(false);
    if (cure === 'effort') {
      if (this.isStale) this.restorePlan();
      this.set({effort: 'best'});
    } else {
      if (!(await this.useAsSample(result))) return;
      const fillGrow = String(marginOf(this.draft.samples[0].size));
      this.set({task: 'repair', method: 'auto', fillGrow});
      this.setDrawing('holes', {ground: faults.map, strokes: []});
    }
    await this.make();
  }

  /** Makes the texture again, unless the remedy leaves the user a control to set. */
  async apply(/** @type {Remedy} */ {settings = {}, options = {}, control, goesOn}) {
    const {chosen} = this.step;
    if (goesOn && chosen && isDone(chosen) && !(await this.useAsSample(chosen))) return;
    if (settings.tool === 'cells') await this.correctCells();
    else this.set(settings);
    this.setOptions(options);
    if (!control) await this.make();
  }

  choose(/** @type {Result} */ result) {
    this.step.chosen = result;
    if (result.plan && !result.plan.recipe.convert) this.set({seed: String(result.seed)});
    this.#tell();
  }

  cancel(/** @type {Result} */ result) {
    return this.#runner.cancel(result);
  }

  retry(/** @type {Result} */ result) {
    return this.#runner.retry(result);
  }

  /** Goes to a step of the history. */
  visit(/** @type {Step} */ step) {
    const left = this.step;
    this.state.step = step;
    this.#lastEdit = '';
    this.reading = null;
    const isKept = (/** @type {Step} */ one) =>
      one !== left || one === step || holdsWork(one) || one.draft.samples[0]?.generation > 0;
    this.state.steps = this.state.steps.filter(isKept);
    this.#tell();
  }

  /** Shows a job from the server's list, with its plan if it is one of the history's. */
  showJob(/** @type {Job} */ job) {
    for (const step of [this.step, ...this.state.steps]) {
      const result = step.results.find((one) => one.job?.id === job.id);
      if (!result) continue;
      this.visit(step);
      return this.choose(result);
    }
    const result = newResult(null, 0n, job);
    this.#append(newStep({...EMPTY_DRAFT, settings: this.draft.settings}, [result]));
    void this.#runner.follow(result);
  }

  /** The result as the export settings are now, or nothing if just that is on its way. */
  export(/** @type {Result} */ result, /** @type {string} */ label) {
    const settings = this.state.exportSettings;
    return this.#errand(label, [result.requestId, settings], (errand) =>
      this.#exporter.export(result, settings, {
        signal: errand.stop.signal,
        onEvent: ({job}) => {
          errand.fraction = job?.progress?.fraction ?? errand.fraction;
          this.#tell('progress');
        },
      }),
    );
  }

  inputsOf(/** @type {Result} */ result) {
    return this.#exporter.inputsOf(result);
  }

  #tell(type = 'change') {
    this.dispatchEvent(new Event(type));
  }

  #allResults() {
    return [...new Set(this.state.steps.flatMap((step) => step.results))];
  }

  #revise(/** @type {Partial<Draft>} */ changes, step = this.step) {
    step.draft = {...step.draft, ...changes};
    this.#tell();
  }

  /** The draft's own values for what `changes` changes. */
  #inverse(/** @type {Partial<Draft>} */ changes) {
    return Object.fromEntries(Object.entries(this.draft).filter(([name]) => name in changes));
  }

  #edit(/** @type {Partial<Draft>} */ changes, subject = '') {
    const {step} = this;
    if (!subject || subject !== this.#lastEdit)
      step.undo = [...step.undo, this.#inverse(changes)].slice(-MOST_UNDOS);
    this.#lastEdit = subject;
    step.redo = [];
    this.#revise(changes);
  }

  #exchange(/** @type {Step['undo']} */ from, /** @type {Step['undo']} */ to) {
    const changes = from.pop();
    if (!changes) return;
    to.push(this.#inverse(changes));
    this.#lastEdit = '';
    this.#revise(changes);
  }

  /** Starts a step, with nothing of the earlier sample. */
  #begin(/** @type {Sample} */ sample) {
    const {settings, options} = this.draft;
    const {brushSize} = settings.tool === 'cells' ? SETTINGS : settings;
    if (sample.generation === 0) this.setExport({name: ''});
    this.showsFaults = false;
    const color = sample.palette.at(sample.isCutOut ? 2 : -1) ?? settings.color;
    const fresh = {erases: false, tool: '', active: 0, copiesOthers: false, fillGrow: ''};
    this.#append(
      newStep({
        ...EMPTY_DRAFT,
        samples: [sample],
        settings: {...settings, ...fresh, color, brushSize},
        options,
      }),
    );
  }

  #append(/** @type {Step} */ step) {
    this.state.steps.push(step);
    this.visit(step);
    this.#trim();
  }

  #trim() {
    const {steps} = this.state;
    const isSpare = (/** @type {Step} */ one) => one !== this.step && !one.results.some(isUnderWay);
    const oldest = steps.filter(isSpare).slice(0, Math.max(0, steps.length - MOST_STEPS));
    this.state.steps = steps.filter((step) => !oldest.includes(step));
  }

  /**
   * @param {() => Promise<Sample>} read
   * @param {(sample: Sample) => void} use Not called if something else was picked meanwhile.
   */
  #read(read, use) {
    /** @type {Promise<void>} */
    const mine = read()
      .then((sample) => (this.reading === mine ? use(sample) : undefined))
      .finally(() => {
        if (this.reading === mine) this.reading = null;
        this.#tell();
      });
    this.reading = mine;
    this.#tell();
    return mine;
  }

  /**
   * Gives nothing if the same is being done already, or if the user cancels it.
   * @template T
   * @param {string} label
   * @param {unknown} wish
   * @param {(errand: Errand) => Promise<T>} work
   */
  async #errand(label, wish, work) {
    if (this.errands.some((other) => same(other.wish, wish))) return undefined;
    const errand = {label, wish, fraction: 0, stop: new AbortController()};
    const end = () => {
      this.errands = this.errands.filter((other) => other !== errand);
      this.#tell('progress');
    };
    errand.stop.signal.addEventListener('abort', end);
    this.errands.push(errand);
    this.#tell('progress');
    try {
      return await work(errand);
    } catch (error) {
      if (errand.stop.signal.aborted) return undefined;
      throw error;
    } finally {
      end();
    }
  }

  /**
   * The stage changes only once the server has taken the first new job.
   * @param {string} kind
   * @param {(plan: Plan, seed: bigint, alike: Result[]) => Result[]} arrange Gives the results for
   *     the stage, from those on it that have the same plan.
   */
  async #launch(kind, arrange) {
    await this.reading;
    const {step} = this;
    await this.#errand('Sending the sample', [kind, step.draft], async (errand) => {
      this.#launching?.stop.abort();
      this.#launching = errand;
      const {signal} = errand.stop;
      const draft = await this.#prepared(step, signal);
      const plan = planOf(draft, this.methods);
      const alike = step.results.filter(
        (result) => areAlike(result.plan, plan) && (isDone(result) || isUnderWay(result)),
      );
      const results = arrange(plan, seedOf(draft), alike);
      const added = results.filter((result) => !alike.includes(result));
      if (added.length === 0) {
        if (kind === 'one' && step === this.step) this.choose(results[0]);
        return;
      }
      await this.#runner.submit(added[0], signal);
      this.#present(step, results);
      for (const result of added) void this.#runner.follow(result);
    });
  }

  /** The step's draft, with its files as they are on disk, and all known that its plan needs. */
  async #prepared(/** @type {Step} */ step, /** @type {AbortSignal} */ signal) {
    let {draft} = step;
    for (const sample of samplesOf(draft)) {
      const fresh = await this.#reader.refreshed(sample);
      if (fresh === sample) continue;
      const renew = (/** @type {Sample[]} */ samples) =>
        samples.map((one) => (one.maps === sample.maps ? {...one, ...contentsOf(fresh)} : one));
      draft = {...draft, samples: renew(draft.samples)};
      this.#revise({samples: renew(step.draft.samples)}, step);
    }
    // A fault of the draft is told before the server is asked anything.
    planOf(draft, this.methods);
    const [first] = draft.samples;
    if (partsOf(draft).has('keptTiling') && !first.settings.keptTiling)
      await this.#reader.learnTiling(first, signal).catch((error) => {
        // A sample may be too large to analyse, and yet convert.
        if (!partsOf(draft).has('convert') || !hasStatus(error, 'INVALID_ARGUMENT')) throw error;
      });
    return draft;
  }

  /** Finished results that make way become a step of the history, and other jobs are cancelled. */
  #present(/** @type {Step} */ step, /** @type {Result[]} */ results) {
    const leaving = step.results.filter((result) => !results.includes(result));
    // At worst it runs on, and the list of jobs shows it.
    for (const result of leaving) this.#runner.cancel(result).catch(() => {});
    const {steps} = this.state;
    if (!steps.includes(step)) steps.push(step);
    if (leaving.some(isDone)) {
      const done = step.results.filter(isDone);
      const chosen = done.find((result) => result === step.chosen) ?? done[0];
      const draft = chosen.plan?.draft ?? step.draft;
      const settings = {...draft.settings, seed: String(chosen.seed)};
      steps[steps.indexOf(step)] = {...newStep({...draft, settings}, done), chosen};
      steps.push(step);
    }
    step.results = results;
    step.chosen = results[0];
    this.#trim();
    this.#tell();
  }
}
