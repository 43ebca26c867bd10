// Starts the page, and keeps the results that are on the stage.
import * as api from './api.js';
import {showDetails} from './details.js';
import {attempt, byId, input, onClick, showError} from './dom.js';
import {refreshJobs, startJobs} from './jobs.js';
import {setMethods} from './methods.js';
import {Plan, readSeed} from './plan.js';
import {Result} from './result.js';
import {currentSample, sample, startSamplePanel} from './sample_panel.js';
import {setResultPanes, showViews} from './stage.js';
import {corners, showControls, startOver, startTasks} from './task.js';
/** @import {Origin} from './result.js' */

// Each holds a connection while its job runs, and a browser opens six to one server.
const MAX_RESULTS = 4;

/** @type {Result[]} */
let results = [];
/** By job, so that one which is shown again has its command line. @type {Map<string, Origin>} */
const origins = new Map();

const chosen = () => results.find((result) => result.choice.checked);

function choose(/** @type {Result} */ result) {
  result.choice.checked = true;
  if (result.origin) input('seed').value = String(result.origin.seed);
  showDetails(result);
}

/** Puts these results on the stage in place of the others, and chooses the first. */
function present(/** @type {Result[]} */ next) {
  for (const result of results) if (!next.includes(result)) result.close();
  for (const result of next.filter((one) => !results.includes(one))) {
    byId('results').append(result.element);
    result.choice.addEventListener('change', () => choose(result));
    result.element.addEventListener('pointerdown', () => result === chosen() || choose(result));
  }
  results = next;
  setResultPanes(next.map((result) => result.pane));
  showViews();
  if (next.length > 0) choose(next[0]);
  else showDetails(undefined);
}

/**
 * @param {Result} result
 * @param {Promise<Job>} submission
 */
async function follow(result, submission) {
  await result.follow(submission);
  if (result === chosen()) showDetails(result);
  const found = result.job?.report?.samples[0]?.corners;
  if (found && result.origin?.plan.sample === sample) corners.suggest(found);
}

function start(/** @type {Origin} */ origin) {
  const result = new Result(origin);
  const settings = {previews: true, labels: {seed: String(origin.seed)}};
  void follow(
    result,
    api.submit(origin.plan.recipe(origin.seed), settings).then((job) => {
      origins.set(job.id, origin);
      refreshJobs().catch(showError);
      return job;
    }),
  );
  return result;
}

async function make() {
  const seed = readSeed();
  present([start({plan: await Plan.read(await currentSample()), seed})]);
}

/** Keeps the chosen result, and fills the stage with seeds that follow those on it. */
async function trySeeds() {
  const plan = await Plan.read(await currentSample());
  const kept = results.filter((one) => one === chosen() && one.origin && one.pane.picture);
  let seed = readSeed();
  for (const {origin} of kept.length > 0 ? results : []) {
    if (origin && origin.seed >= seed) seed = origin.seed + 1n;
  }
  present([
    ...kept,
    ...Array.from({length: MAX_RESULTS - kept.length}, (_, i) =>
      start({plan, seed: seed + BigInt(i)}),
    ),
  ]);
}

function show(/** @type {Job} */ job) {
  const result = new Result(origins.get(job.id));
  present([result]);
  void follow(result, Promise.resolve(job));
}

byId('settings').addEventListener('submit', (event) => {
  event.preventDefault();
  void attempt(make);
});
document.addEventListener('keydown', (event) => {
  if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void attempt(make);
});
onClick('more-seeds', trySeeds);
onClick('dismiss', () => byId('make').focus());
startTasks();

void attempt(async () => {
  await startSamplePanel(() => {
    present([]);
    startOver();
  });
  const {methods, version} = await api.listMethods();
  byId('version').textContent = version;
  setMethods(methods);
  showControls();
  await startJobs(show);
});
