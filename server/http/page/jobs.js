// The list of the tenant's jobs, whoever made them.
import {factsOf, stateOf, titleOf} from './describe.js';
import {byId, create} from './dom.js';
import {hasEnded} from './model/api.js';
import {attempt, onClick} from './notices.js';
/** @import {Api} from './model/api.js' */
/** @import {Workbench} from './model/workbench.js' */

const PAGE_JOBS = 30;
const POLL_MILLISECONDS = 1000;

class Row {
  #state = create('p');
  #facts = create('p');
  #progress = create('progress', {ariaLabel: 'Progress'});
  #show = create('button', {type: 'button'}, 'Show');
  #end = create('button', {type: 'button'});

  /**
   * @param {Job} job
   * @param {(job: Job) => void} onShow
   * @param {(job: Job) => Promise<void>} onEnd
   */
  constructor(job, onShow, onEnd) {
    this.job = job;
    this.element = create(
      'li',
      {},
      create('strong', {}, titleOf(job)),
      create('div', {className: 'row'}, this.#show, this.#end),
      this.#facts,
      this.#state,
      this.#progress,
    );
    this.#show.addEventListener('click', () => onShow(this.job));
    this.#end.addEventListener('click', () => void attempt(() => onEnd(this.job)));
  }

  update(/** @type {Job} */ job) {
    this.job = job;
    const seed = job.settings?.labels.seed;
    const time = new Date(job.create_time).toLocaleString([], {
      dateStyle: 'short',
      timeStyle: 'short',
    });
    this.#facts.textContent = [factsOf(job), seed && `seed ${seed}`].filter(Boolean).join(' · ');
    this.#state.textContent = hasEnded(job) ? `${time} · ${stateOf(job)}` : stateOf(job);
    this.#state.classList.toggle('bad', job.state === 'JOB_STATE_FAILED');
    this.#progress.value = job.progress?.fraction ?? 0;
    this.#progress.hidden = hasEnded(job);
    this.#show.hidden = /FAILED|CANCELLED/.test(job.state);
    this.#end.textContent = hasEnded(job) ? 'Delete' : 'Cancel';
    return this;
  }
}

/** Keeps the list fresh while it is open or a job has not ended. */
export function startJobs(/** @type {Workbench} */ bench, /** @type {Api} */ api) {
  let wanted = PAGE_JOBS;
  /** By job. They are kept, so that a refresh takes the focus from none. @type {Map<string, Row>} */
  let rows = new Map();
  let wake = () => {};
  let isDue = false;
  const refresh = () => {
    isDue = true;
    wake();
  };

  async function end(/** @type {Job} */ job) {
    if (!hasEnded(job)) {
      await api.cancel(job);
    } else if (confirm(`Delete this job of ${titleOf(job)} and its files from the server?`)) {
      await api.remove(job);
      byId('toggle-jobs').focus();
    }
    refresh();
  }

  /** Returns whether a job has not ended. */
  async function read() {
    /** @type {Job[]} */
    const jobs = [];
    let next = '';
    do {
      const page = await api.listJobs({page_size: String(wanted - jobs.length), page_token: next});
      jobs.push(...page.jobs);
      next = page.next_page_token;
    } while (next && jobs.length < wanted);

    const before = rows;
    const rowOf = (/** @type {Job} */ job) =>
      before.get(job.id) ?? new Row(job, (shown) => bench.showJob(shown), end);
    rows = new Map(jobs.map((job) => [job.id, rowOf(job).update(job)]));
    for (const [id, {element}] of before) if (!rows.has(id)) element.remove();
    const list = byId('job-list');
    for (const [index, {element}] of [...rows.values()].entries()) {
      if (list.children[index] !== element)
        list.insertBefore(element, list.children[index] ?? null);
    }
    const active = jobs.filter((job) => !hasEnded(job)).length;
    byId('job-count').textContent = String(active);
    byId('job-count').hidden = active === 0;
    byId('no-jobs').hidden = jobs.length > 0;
    byId('older-jobs').hidden = !next;
    return active > 0;
  }

  async function poll() {
    for (;;) {
      isDue = false;
      const goesOn = (await read().catch(() => true)) || !byId('jobs').hidden;
      if (isDue) continue;
      await new Promise((resolve) => {
        wake = () => resolve(undefined);
        if (goesOn) setTimeout(resolve, POLL_MILLISECONDS);
      });
    }
  }

  onClick('toggle-jobs', () => {
    byId('toggle-jobs').ariaExpanded = String(!byId('jobs').toggleAttribute('hidden'));
    refresh();
  });
  onClick('older-jobs', () => {
    wanted += PAGE_JOBS;
    refresh();
  });
  let known = '';
  bench.addEventListener('change', () => {
    const ids = bench.step.results.map(({job}) => job?.id).join();
    if (known !== (known = ids)) refresh();
  });
  void poll();
}
