// The bar under the stage: the chosen result's warnings, its download and its command line.
import * as api from './api.js';
import {findingOf, stateOf} from './describe.js';
import {button, byId, create, input, onClick, select, showNotes} from './dom.js';
import {LARGEST_SIDE, stemOf} from './picture.js';
import {zip} from './zip.js';
/** @import {Result} from './result.js' */

/** @type {Result | undefined} */
let shown;
let downloading = false;

/** @param {Result | undefined} result */
export function showDetails(result) {
  shown = result;
  byId('details').hidden = !result;
  if (!result) return;
  const {
    job,
    origin,
    files,
    pane: {picture},
  } = result;
  const done = job && files.length > 0;
  const reduced = picture && Math.max(picture.width, picture.height) > LARGEST_SIDE;
  showNotes('warnings', done ? job.warnings : []);
  byId('summary').textContent = !done
    ? ''
    : [
        `${stateOf(job)}.`,
        findingOf(job),
        reduced ? `It is shown reduced to ${LARGEST_SIDE} pixels.` : '',
      ].join(' ');
  button('download').disabled = !done;
  if (!downloading) {
    button('download').textContent =
      files.length > 1 ? `Download ${files.length} files` : 'Download';
  }
  select('format').hidden = byId('command-row').hidden = !origin;
  input('command').value = origin?.plan.command(origin.seed, select('format').value) ?? '';
  byId('save-drawing').hidden = !origin?.plan.drawing;
  byId('save-drawing').textContent = `Save ${origin?.plan.drawing?.name.match(/[a-z]+(?=\.png$)/)}`;
  byId('copy').textContent = 'Copy command';
}

function save(/** @type {Blob} */ blob, /** @type {string} */ name) {
  const href = URL.createObjectURL(blob);
  create('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The result's files in the chosen format. The pane shows PNGs, so any other is a job of its own. */
async function filesOf(/** @type {Result} */ {origin, files, job: first}) {
  const format = select('format').value;
  if (!origin || format === 'png') return {files, warnings: first?.warnings ?? []};
  const job = await api.wait(await api.submit(origin.plan.recipe(origin.seed, format)), (event) => {
    const fraction = event.job?.progress?.fraction ?? 0;
    button('download').textContent = `Converting, ${Math.floor(100 * fraction)}%`;
  });
  const converted = await Promise.all(
    [...job.outputs, ...job.attachments].map((output) => api.download(job, output)),
  );
  await api.remove(job);
  return {files: converted, warnings: job.warnings};
}

async function download() {
  if (!shown || downloading) return;
  const result = shown;
  downloading = true;
  const {files, warnings} = await filesOf(result).finally(() => {
    downloading = false;
    showDetails(shown);
  });
  if (shown === result) showNotes('warnings', warnings);
  const [{name}] = files;
  const stem = result.origin?.plan.stem(result.origin.seed) ?? stemOf(name);
  if (files.length > 1) save(await zip(files), `${stem}.zip`);
  else save(files[0], stem + name.slice(stemOf(name).length));
}

async function copy() {
  input('command').select();
  // A page that came over plain HTTP from another machine has no navigator.clipboard.
  if (isSecureContext) await navigator.clipboard.writeText(input('command').value);
  else if (!document.execCommand('copy'))
    throw new Error('the browser will not copy; press Ctrl+C');
  byId('copy').textContent = 'Copied';
}

onClick('download', download);
onClick('copy', copy);
onClick('save-drawing', () => {
  const drawing = shown?.origin?.plan.drawing;
  if (drawing) save(drawing, drawing.name);
});
select('format').addEventListener('change', () => showDetails(shown));
