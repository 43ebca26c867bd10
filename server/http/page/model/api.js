// The calls of the JSON API.
import {hasStatus, sleep} from './connection.js';
import {safePath} from './names.js';
import {randomId, resolved} from './values.js';
/** @import {Connection} from './connection.js' */

/**
 * Runs `read` when it is this tab's turn to hold a stream, or not at all.
 * @typedef {(read: (signal: AbortSignal) => Promise<void>, signal: AbortSignal) => Promise<void>} Turn
 */

export const hasEnded = (/** @type {Job} */ job) => !/QUEUED|RUNNING/.test(job.state);

const LONGEST_POLL_MILLISECONDS = 1000;

export class Api {
  /** @type {WeakMap<File, Promise<string>>} */
  #digests = new WeakMap();
  /** Settles when the last stream that was asked for has closed. */
  #streams = Promise.resolve();
  #turn;

  /**
   * @param {Connection} connection
   * @param {Turn} turn
   */
  constructor(connection, turn = (read, signal) => read(signal)) {
    this.connection = connection;
    this.#turn = turn;
  }

  /** @returns {Promise<{methods: MethodInfo[], version: string}>} */
  listMethods() {
    return this.connection.json('v1/methods', {polls: true});
  }

  /** @returns {Promise<string>} */
  async tenant() {
    return (await this.connection.json('v1/usage', {polls: true})).tenant;
  }

  /** @returns {Promise<FolderContents>} */
  readFolder(/** @type {object} */ request) {
    return this.#post('folders:read', request);
  }

  /** @returns {Promise<{jobs: Job[], next_page_token: string}>} */
  listJobs(/** @type {Record<string, string>} */ filter) {
    return this.connection.json(`v1/jobs?${new URLSearchParams(filter)}`, {polls: true});
  }

  cancel(/** @type {Job} */ job) {
    return unlessGone(this.#post(`jobs/${job.id}/cancel`, {}));
  }

  remove(/** @type {Job} */ job) {
    return unlessGone(this.connection.json(`v1/jobs/${job.id}`, {method: 'DELETE'}));
  }

  /**
   * @param {Recipe} recipe
   * @param {object} settings
   * @param {AbortSignal} [signal] Stops the uploads. A job that may exist is always returned.
   * @returns {Promise<Job>}
   */
  async submit(recipe, settings, signal) {
    settings = {request_id: randomId(), ...settings};
    const once = async () => {
      const uploaded = await resolved(
        recipe,
        (part) => part instanceof File,
        // Outputs are named after it, and a .gltf or a .tsx refers to them by those names.
        async (file) => ({name: safePath(file.name), digest: await this.#upload(file, signal)}),
      );
      signal?.throwIfAborted();
      return (await this.#post('jobs', {recipe: uploaded, settings})).job;
    };
    // An image can expire between the two calls, or be found damaged by the second.
    return once().catch((error) =>
      hasStatus(error, 'FAILED_PRECONDITION') ? once() : Promise.reject(error),
    );
  }

  /**
   * Returns the job once it has ended, in whatever way. A browser opens only six connections to a
   * server for all its tabs, so jobs are polled, and take turns on one stream for their previews.
   * @param {Job} job
   * @param {(event: JobEvent) => void} onEvent
   * @param {AbortSignal} [signal]
   */
  async wait(job, onEvent, signal) {
    signal?.throwIfAborted();
    if (hasEnded(job)) return job;
    const over = new AbortController();
    const stop = () => over.abort();
    const hear = (/** @type {JobEvent} */ event) => {
      if (over.signal.aborted) return;
      job = event.job ?? job;
      onEvent(event);
      if (hasEnded(job)) stop();
    };
    signal?.addEventListener('abort', stop);
    const path = `v1/jobs/${job.id}`;
    this.#streams = this.#streams.then(() => this.#stream(`${path}/events`, hear, over.signal));
    try {
      for (let pause = 100; ; pause = Math.min(2 * pause, LONGEST_POLL_MILLISECONDS)) {
        await sleep(pause, over.signal);
        hear(await this.connection.json(path, {signal: over.signal, polls: true}));
      }
    } catch (error) {
      if (hasEnded(job)) return job;
      throw hasStatus(error, 'NOT_FOUND') ? new Error(GONE) : error;
    } finally {
      stop();
      signal?.removeEventListener('abort', stop);
    }
  }

  /**
   * The job's outputs, and then its attachments.
   * @param {Job} job One that has ended. If it did not succeed, this throws its error.
   * @param {AbortSignal} [signal]
   * @param {string} [kind] Only the attachments of this kind.
   */
  async download(job, signal, kind) {
    if (job.state !== 'JOB_STATE_SUCCEEDED')
      throw new Error(job.error?.message || 'the job was cancelled');
    const files = [];
    const wanted = [...job.outputs, ...job.attachments].filter((one) => !kind || one.kind === kind);
    for (const {name, digest, size_bytes: size} of wanted) {
      const path = `v1/jobs/${job.id}/outputs/${encodeURIComponent(name)}`;
      const blob = await this.connection.blob(path, {signal, size: Number(size)}).catch((error) => {
        throw hasStatus(error, 'NOT_FOUND') ? new Error(GONE) : error;
      });
      const file = new File([blob], name);
      // A recipe may name an output as it does an upload.
      this.#digests.set(file, Promise.resolve(digest));
      files.push(file);
    }
    return files;
  }

  /**
   * Runs a job that is only a means to an end, and so is deleted afterwards.
   * @param {Recipe} recipe
   * @param {{signal?: AbortSignal, onEvent?: (event: JobEvent) => void, kind?: string}} watcher
   */
  async run(recipe, {signal, onEvent = () => {}, kind} = {}) {
    const submitted = await this.submit(recipe, {priority: 100}, signal);
    try {
      const job = await this.wait(submitted, onEvent, signal);
      return {job, files: await this.download(job, signal, kind)};
    } finally {
      // Its files do not wait for this, and at worst the job expires.
      this.remove(submitted).catch(() => {});
    }
  }

  /** A copy that is not uploaded if the server holds the original. */
  renamed(/** @type {File} */ file, /** @type {string} */ name) {
    const copy = new File([file], name);
    const digest = this.#digests.get(file);
    if (digest) this.#digests.set(copy, digest);
    return copy;
  }

  /** @returns {Promise<string[]>} */
  listSamples() {
    return this.connection.json('samples.json', {polls: true});
  }

  async fetchSample(/** @type {string} */ path) {
    const name = path.slice(path.lastIndexOf('/') + 1);
    return new File([await this.connection.blob(encodeURI(path))], name);
  }

  /** @type {(path: string, request: object, signal?: AbortSignal) => Promise<any>} */
  #post(path, request, signal) {
    const body = JSON.stringify(request);
    return this.connection.json(`v1/${path}`, {method: 'POST', body, signal});
  }

  /** Sends a file unless the server holds it, and returns its digest. */
  #upload(/** @type {File} */ file, /** @type {AbortSignal | undefined} */ signal) {
    const earlier = this.#digests.get(file);
    /** @type {Promise<string>} */
    const digest = (async () => {
      const known = await earlier?.catch(() => '');
      if (known) {
        const missing = await this.#post('images:findMissing', {digests: [known]}, signal);
        if (missing.digests.length === 0) return known;
      }
      return (await this.connection.json('v1/images', {method: 'POST', body: file, signal})).digest;
    })();
    this.#digests.set(file, digest);
    return digest;
  }

  /**
   * Passes on a job's events until `over` aborts. EventSource could not send the token.
   * @param {string} path
   * @param {(event: JobEvent) => void} hear
   * @param {AbortSignal} over
   */
  async #stream(path, hear, over) {
    const read = async (/** @type {AbortSignal} */ signal) => {
      const {body} = await this.connection.open(path, {signal});
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = '', text; (text = (await reader?.read())?.value);) {
        const lines = (rest + text).split('\n');
        rest = lines.pop() ?? '';
        for (const line of lines) if (line.startsWith('data:')) hear(JSON.parse(line.slice(5)));
      }
    };
    while (!over.aborted) {
      // Whatever is wrong, the polls meet it too.
      await this.#turn(read, over).catch(() => {});
      await sleep(LONGEST_POLL_MILLISECONDS, over);
    }
  }
}

const GONE = 'the server no longer has this job';

/** An earlier try, whose answer was lost, may have done the work. */
async function unlessGone(/** @type {Promise<unknown>} */ call) {
  await call.catch((error) => hasStatus(error, 'NOT_FOUND') || Promise.reject(error));
}
