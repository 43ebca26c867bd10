// One job's pane: its progress, and then its picture.
import * as api from './api.js';
import {factsOf, stateOf, titleOf} from './describe.js';
import {attempt, find, messageOf} from './dom.js';
import {release} from './light.js';
import {Pane} from './pane.js';
import {decode, Picture} from './picture.js';
import {arrive} from './stage.js';
/** @import {Plan} from './plan.js' */

/**
 * How this page made a job. One from elsewhere has none.
 * @typedef {{plan: Plan, seed: bigint}} Origin
 */

export class Result {
  /** @type {Job | null} */
  job = null;
  /** Once it has succeeded, every file that it made. @type {File[]} */
  files = [];
  #closed = new AbortController();
  /** The picture so far. */
  #preview = {
    image: /** @type {ImageBitmap | null} */ (null),
    draw(/** @type {CanvasRenderingContext2D} */ context, /** @type {Pane} */ {size}) {
      if (this.image && size) context.drawImage(this.image, 0, 0, size.width, size.height);
    },
  };

  /** @param {Origin | undefined} origin */
  constructor(origin) {
    this.origin = origin;
    const template = find('#result-template', HTMLTemplateElement).content;
    this.element = find('section', HTMLElement, document.importNode(template, true));
    this.choice = find('input', HTMLInputElement, this.element);
    this.pane = new Pane(find('canvas', HTMLCanvasElement, this.element));
    this.#part('.title').textContent = this.element.ariaLabel = origin ? `Seed ${origin.seed}` : '';
    this.#part('button').addEventListener('click', () => void attempt(() => this.#cancel()));
  }

  /**
   * Follows a job to its end, which is shown in the pane whatever it is.
   * @param {Promise<Job>} submission
   */
  async follow(submission) {
    const {signal} = this.#closed;
    this.#say('Sending the sample');
    try {
      this.#update({job: await submission});
      const job = await api.wait(await submission, (event) => this.#update(event), signal);
      this.#say('Loading');
      const files = [];
      for (const output of [...job.outputs, ...job.attachments]) {
        files.push(await api.download(job, output, signal));
      }
      this.files = files;
      await this.#show(job);
    } catch (error) {
      this.#say(messageOf(error), true);
      this.#part('.stage').classList.toggle('bad', this.job?.state !== 'JOB_STATE_CANCELLED');
    }
  }

  /** Its job runs on. */
  close() {
    this.#closed.abort();
    this.element.remove();
    release(this.pane.picture);
    this.pane.show(null);
  }

  #part(/** @type {string} */ selector) {
    return find(selector, HTMLElement, this.element);
  }

  #say(/** @type {string} */ text, final = false) {
    const stage = this.#part('.stage');
    // A screen reader is told of the end, and not of every per cent.
    stage.ariaLive = final ? 'polite' : 'off';
    stage.textContent = text;
    this.#part('progress').hidden = final;
    this.#part('button').hidden = final || !this.job || api.hasEnded(this.job);
  }

  async #cancel() {
    this.pane.canvas.focus();
    if (this.job) await api.cancel(this.job);
  }

  #update(/** @type {JobEvent} */ {job, preview}) {
    if (job) {
      this.job = job;
      if (!this.origin) this.#part('.title').textContent = this.element.ariaLabel = titleOf(job);
      this.#part('.caption').textContent = factsOf(job);
      find('progress', HTMLProgressElement, this.element).value = job.progress?.fraction ?? 0;
      this.#say(stateOf(job));
    }
    if (preview) void this.#showPreview(preview.png);
  }

  async #showPreview(/** @type {string} */ base64) {
    const decoded = await decode(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]));
    if (!decoded || this.pane.picture) return;
    this.#preview.image = decoded.image;
    this.pane.size = this.job?.size ?? decoded.size;
    this.pane.use(this.#preview);
    this.pane.fit();
  }

  async #show(/** @type {Job} */ job) {
    const maps = [];
    for (const [index, {name, role, variant}] of job.outputs.entries()) {
      const decoded = variant === 0 && (await decode(this.files[index]));
      if (decoded) maps.push({...decoded, name, role});
    }
    if (maps.length === 0) {
      return this.#say(
        `The browser cannot show ${job.outputs[0].name}, but you can download it.`,
        true,
      );
    }
    const picture = new Picture(maps, this.origin?.plan.tiles ?? {x: true, y: true});
    if (this.#closed.signal.aborted) return release(picture);
    this.#part('.status').hidden = true;
    this.pane.use(null);
    this.pane.show(picture);
    arrive(this.pane);
  }
}
