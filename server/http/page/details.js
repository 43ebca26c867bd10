// The bar under the stage: the chosen result's warnings, its export and its command line.
import {findingOf, stateOf} from './describe.js';
import {bind, button, byId, create, input, setText, showFor} from './dom.js';
import {commandsOf, isGpuFormat} from './model/export.js';
import {cureOf, faultsOf} from './model/faults.js';
import {commandLine} from './model/names.js';
import {isDone, isTileSet, nameOf} from './model/result.js';
import {attempt, onClick, showNotes} from './notices.js';
import {LARGEST_SIDE} from './picture.js';
/** @import {Workbench} from './model/workbench.js' */

const CURES = {
  repair: 'Repairs the marked places, and keeps the rest',
  effort: 'Makes it again at the best effort, which is much slower',
};

function save(/** @type {File} */ file) {
  const href = URL.createObjectURL(file);
  create('a', {href, download: file.name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function copy() {
  input('command').select();
  // A page that came over plain HTTP from another machine has no navigator.clipboard.
  if (isSecureContext) await navigator.clipboard.writeText(input('command').value);
  else if (!document.execCommand('copy'))
    throw new Error('the browser will not copy; press Ctrl+C');
  setText(byId('copy'), 'Copied');
}

function summaryOf(/** @type {Job} */ job) {
  const isReduced = job.size && Math.max(job.size.width, job.size.height) > LARGEST_SIDE;
  const reduction = isReduced ? `It is shown reduced to ${LARGEST_SIDE} pixels.` : '';
  return `${stateOf(job)}. ${findingOf(job)} ${reduction}`;
}

/** Returns the function that draws it. */
export function startDetails(/** @type {Workbench} */ bench) {
  const bar = byId('details');
  const showValues = bind(bar, (values) => bench.setExport(values));
  /** The last export, whose warnings hold while it is what the bar shows. */
  let exported = {result: bench.step.chosen, settings: {}, warnings: /** @type {string[]} */ ([])};

  /** Trying again is about the result that was chosen at the click. */
  const onResult = (/** @type {string} */ id, /** @type {(result: Result) => unknown} */ action) =>
    byId(id).addEventListener('click', () => {
      const {chosen} = bench.step;
      if (chosen) void attempt(() => action(chosen));
    });
  onResult('download', async (result) => {
    const settings = bench.state.exportSettings;
    const made = await bench.export(result, `Exporting ${nameOf(result)}`);
    if (!made) return;
    exported = {result, settings, warnings: made.warnings};
    save(made.file);
    draw();
  });
  onResult('save-inputs', async (result) => save(await bench.inputsOf(result)));
  onResult('use-as-sample', (result) => bench.useAsSample(result));
  onResult('fix-faults', (result) => bench.fixFaults(result));
  onClick('show-faults', () => bench.showFaults(!bench.showsFaults));
  onClick('restore', () => bench.restorePlan());
  onClick('copy', copy);

  function draw() {
    const result = bench.step.chosen;
    bar.hidden = !result;
    if (!result) return;
    const settings = bench.state.exportSettings;
    const job = isDone(result) ? result.job : null;
    const isExported = exported.result === result && exported.settings === settings;
    const warnings = new Set([...(job?.warnings ?? []), ...(isExported ? exported.warnings : [])]);
    showNotes('warnings', [...warnings], {size: job?.size});
    setText(byId('summary'), job ? summaryOf(job) : '');
    button('download').disabled = button('use-as-sample').disabled = !job;
    setText(byId('own-format'), result.plan ? 'PNG' : 'As made');
    const changes = [
      settings.pack && byId('pack').querySelector(`[value=${settings.pack}]`)?.textContent,
      settings.side && !isTileSet(result) && `${settings.side} pixels`,
    ];
    setText(byId('export-summary'), ['Export and command', ...changes.filter(Boolean)].join(' · '));
    showValues({
      ...settings,
      format: result.plan && settings.format === 'png' ? '' : settings.format,
    });
    const cure = cureOf(result);
    byId('show-faults').ariaPressed = String(bench.showsFaults);
    byId('fix-faults').title = cure ? CURES[cure] : '';
    showFor(bar, [
      bench.step.results.some(faultsOf) && 'faults',
      bench.showsFaults && cure && 'cure',
      bench.isStale && 'stale',
      result.plan ? 'plan' : 'foreign',
      isGpuFormat(settings.format) && 'gpu',
      !isTileSet(result) && 'resizing',
      Object.keys(result.plan?.inputs ?? {}).length > 0 && 'inputs',
    ]);
    const command = commandLine(commandsOf(result, settings), settings.shell);
    if (input('command').value !== command) {
      input('command').value = command;
      setText(byId('copy'), 'Copy command');
    }
  }
  return draw;
}
