// Takes a result from its plan to its files.
import {jobOf} from './export.js';
import {isUnderWay, labelsOf, newResult} from './result.js';
/** @import {Api} from './api.js' */
/** @import {Exporter} from './export.js' */

export class Runner {
  /** @type {WeakMap<Result, AbortController>} */
  #stops = new WeakMap();
  #api;
  #exporter;
  #tell;

  /**
   * @param {Api} api
   * @param {Exporter} exporter
   * @param {(type: 'change' | 'progress') => void} tell Called whenever a result has changed.
   */
  constructor(api, exporter, tell) {
    this.#api = api;
    this.#exporter = exporter;
    this.#tell = tell;
  }

  /** Throws if the server refuses the job. If `signal` aborts, no job is left running. */
  async submit(/** @type {Result} */ result, /** @type {AbortSignal} */ signal) {
    const {plan, seed, requestId} = result;
    if (!plan) throw new Error('the job was made elsewhere, so the page cannot run it again');
    const recipe = await this.#exporter.drawn(jobOf(plan, seed, '').recipe);
    if (!recipe.convert) recipe.fault_map = true;
    const settings = {previews: true, request_id: requestId, labels: labelsOf(plan, seed)};
    const job = await this.#api.submit(recipe, settings, signal);
    if (signal.aborted) await this.#api.cancel(job);
    signal.throwIfAborted();
    return (result.job = job);
  }

  /** Goes on from wherever the result is, to an end that the result then tells. */
  async follow(/** @type {Result} */ result) {
    const stop = new AbortController();
    const {signal} = stop;
    this.#stops.set(result, stop);
    const update = (/** @type {Partial<Result>} */ changes) => {
      if (signal.aborted) return;
      Object.assign(result, changes);
      this.#tell(changes.phase ? 'change' : 'progress');
    };
    try {
      const submitted = result.job ?? (await this.submit(result, signal));
      update({phase: 'running'});
      const job = await this.#api.wait(
        submitted,
        (event) =>
          update({job: event.job ?? result.job, preview: event.preview?.png ?? result.preview}),
        signal,
      );
      if (job.state === 'JOB_STATE_CANCELLED') return update({phase: 'cancelled'});
      update({phase: 'loading'});
      update({files: await this.#api.download(job, signal), phase: 'done', preview: ''});
    } catch (error) {
      update({phase: 'failed', error: error instanceof Error ? error.message : String(error)});
    }
  }

  /** The result ends at once, however long the server takes to hear of it. */
  async cancel(/** @type {Result} */ result) {
    if (!isUnderWay(result)) return;
    this.#stops.get(result)?.abort();
    result.phase = 'cancelled';
    this.#tell('change');
    if (result.job) await this.#api.cancel(result.job);
  }

  /** A plan is submitted anew. If its job had succeeded, the server's cache answers. */
  async retry(/** @type {Result} */ result) {
    if (isUnderWay(result)) return;
    Object.assign(result, newResult(result.plan, result.seed, result.plan ? null : result.job));
    this.#tell('change');
    await this.follow(result);
  }
}
