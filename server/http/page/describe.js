// Jobs in words.
import {describeSize} from './dom.js';
import {explain} from './model/advice.js';
import {EMPTY_DRAFT} from './model/draft.js';
import {capitalized} from './model/names.js';

const methodOf = (/** @type {Job} */ job) =>
  Object.keys(job.method ?? {})[0]?.replaceAll('_', '-') ?? '';

export const titleOf = (/** @type {Job} */ job) => job.sample_names.join(' + ') || job.id;

export const factsOf = (/** @type {Job} */ job) =>
  [job.size && describeSize(job.size), methodOf(job)].filter(Boolean).join(' · ');

export function stateOf(/** @type {Job} */ job) {
  const {stage = '', fraction = 0} = job.progress ?? {};
  switch (job.state) {
    case 'JOB_STATE_QUEUED':
      return job.wait_reason ? `Waiting: ${job.wait_reason}` : 'Waiting its turn';
    case 'JOB_STATE_RUNNING':
      return `${capitalized(stage || 'running')}, ${Math.floor(100 * fraction)}%`;
    case 'JOB_STATE_FAILED':
      return `Failed. ${explain(job.error?.message ?? '', EMPTY_DRAFT).text}`;
    case 'JOB_STATE_CANCELLED':
      return 'Cancelled';
    default: {
      const seconds = (Date.parse(job.end_time ?? '') - Date.parse(job.start_time ?? '')) / 1000;
      return job.cached ? 'Made earlier' : `Made in ${seconds.toFixed(seconds < 10 ? 2 : 0)} s`;
    }
  }
}

/** @type {Partial<Record<string, string>>} */
const STRUCTURES = {
  lines: 'long lines',
  lattice: 'a regular pattern',
  courses: 'courses of blocks',
  cells: 'stones or cells',
  objects: 'separate objects',
};

/** What the analysis saw in the sample, or nothing. */
export function findingOf(/** @type {Job} */ job) {
  const structure = STRUCTURES[job.report?.samples[0]?.structure ?? ''];
  return structure ? `The sample has ${structure}.` : '';
}
