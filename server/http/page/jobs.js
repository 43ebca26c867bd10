// The list of the tenant's jobs, whoever made them.
import * as api from './api.js';
import {factsOf, stateOf, titleOf} from './describe.js';
import {attempt, byId, create, onClick, showError} from './dom.js';

const PAGE_JOBS = 30;
const POLL_MILLISECONDS = 1000;

let wanted = PAGE_JOBS;
/** @type {(job: Job) => void} */
let onShow = () => {};
/** By job. They are kept, so that a refresh takes the focus from none. @type {Map<string, Row>} */
let rows = new Map();
let refreshes = 0;
let timer = 0;

class Row {
  #state = create('p');
  #facts = create('p');
  #progress = create('progress', {ariaLabel: 'Progress'});
  #show = create('button', {type: 'button'}, 'Show');
  #end = create('button', {type: 'button'});

  /** @param {Job} job */
  constructor(job) {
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
    this.#end.addEventListener(
      'click',
      () =>
        void attempt(async () => {
          if (!api.hasEnded(this.job)) {
            await api.cancel(this.job);
          } else if (confirm(`Delete this job of ${titleOf(job)} and its files from the server?`)) {
            await api.remove(this.job);
            byId('toggle-jobs').focus();
          }
          await refreshJobs();
        }),
    );
  }

  update(/** @type {Job} */ job) {
    this.job = job;
    const seed = job.settings?.labels.seed;
    const time = new Date(job.create_time).toLocaleString([], {
      dateStyle: 'short',
      timeStyle: 'short',
    });
    this.#facts.textContent = [factsOf(job), seed && `seed ${seed}`].filter(Boolean).join(' · ');
    this.#state.textContent = api.hasEnded(job) ? `${time} · ${stateOf(job)}` : stateOf(job);
    this.#state.classList.toggle('bad', job.state === 'JOB_STATE_FAILED');
    this.#progress.value = job.progress?.fraction ?? 0;
    this.#progress.hidden = api.hasEnded(job);
    this.#show.hidden = /FAILED|CANCELLED/.test(job.state);
    this.#end.textContent = api.hasEnded(job) ? 'Delete' : 'Cancel';
    return this;
  }
}

/** Reads the list, and goes on doing so while it is open or a job has not ended. */
export async function refreshJobs() {
  const mine = ++refreshes;
  /** @type {Job[]} */
  const jobs = [];
  let next = '';
  do {
    const page = await api.listJobs({page_size: String(wanted - jobs.length), page_token: next});
    jobs.push(...page.jobs);
    next = page.next_page_token;
  } while (next && jobs.length < wanted);
  if (mine !== refreshes) return;

  const before = rows;
  rows = new Map(jobs.map((job) => [job.id, (before.get(job.id) ?? new Row(job)).update(job)]));
  for (const [id, {element}] of before) if (!rows.has(id)) element.remove();
  const list = byId('job-list');
  for (const [index, {element}] of [...rows.values()].entries()) {
    if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
  }
  const active = jobs.filter((job) => !api.hasEnded(job)).length;
  byId('job-count').textContent = String(active);
  byId('job-count').hidden = active === 0;
  byId('no-jobs').hidden = jobs.length > 0;
  byId('older-jobs').hidden = !next;
  clearTimeout(timer);
  if (active > 0 || !byId('jobs').hidden) {
    timer = setTimeout(() => refreshJobs().catch(showError), POLL_MILLISECONDS);
  }
}

/** @param {(job: Job) => void} listener Called to put a job on the stage. */
export function startJobs(listener) {
  onShow = listener;
  onClick('toggle-jobs', () => {
    byId('toggle-jobs').ariaExpanded = String(!byId('jobs').toggleAttribute('hidden'));
    return refreshJobs();
  });
  onClick('older-jobs', () => {
    wanted += PAGE_JOBS;
    return refreshJobs();
  });
  return refreshJobs();
}
