// Errors and warnings, each with the buttons that deal with it.
import {byId, create, fillWith, reveal} from './dom.js';
import {explain} from './model/advice.js';
import {EMPTY_DRAFT} from './model/draft.js';
/** @import {Connection} from './model/connection.js' */
/** @import {Workbench} from './model/workbench.js' */

/** Null until the server has answered. @type {Workbench | null} */
let bench = null;

/** @type {(label: string, action: () => unknown) => HTMLButtonElement} */
export const buttonFor = (label, action) =>
  create('button', {type: 'button', onclick: () => void attempt(action)}, label);

async function apply(/** @type {Remedy} */ remedy) {
  const {control} = remedy;
  await bench?.apply(remedy);
  // Once the views have drawn the change.
  if (control) requestAnimationFrame(() => reveal(control));
}

/** @type {(message: string, size?: Size) => ReturnType<typeof explain>} */
const adviceOn = (message, size) =>
  explain(message, bench?.draft ?? EMPTY_DRAFT, bench?.methods, size);

const buttonsFor = (/** @type {Remedy[]} */ remedies) =>
  remedies.map((remedy) => buttonFor(remedy.label, () => apply(remedy)));

/**
 * A message in the page's words, and its remedies.
 * @param {string} message
 * @param {Size} [size] Of the job that it is about.
 */
export function explained(message, size) {
  const {text, remedies} = adviceOn(message, size);
  return {text, buttons: buttonsFor(remedies)};
}

/**
 * Shows an error above the stage, or with null takes it away.
 * @param {unknown} error
 * @param {() => unknown} [retry]
 */
export function showError(error, retry) {
  byId('error').hidden = error === null;
  const {text, buttons} = explained(error instanceof Error ? error.message : String(error));
  if (retry && error instanceof Error && error.cause === 'CHANGED') {
    const chooser = bench?.draft.samples[0].folder ? 'open-folder' : 'open-files';
    buttons.push(
      buttonFor('Open it again', () => byId(chooser).click()),
      buttonFor('Use the earlier version', () => {
        bench?.ignoreDisk();
        return retry();
      }),
    );
  } else if (retry) {
    buttons.push(buttonFor('Try again', retry));
  }
  byId('error-text').textContent = error === null ? '' : text;
  byId('error-remedies').replaceChildren(...buttons);
}

/**
 * Runs something that the user asked for, and shows its error.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  showError(null);
  try {
    await action();
  } catch (error) {
    showError(error, action);
  }
}

/** @type {(id: string, action: (event: MouseEvent) => unknown) => void} */
export function onClick(id, action) {
  byId(id).addEventListener('click', (event) => void attempt(() => action(event)));
}

/**
 * @param {string} id
 * @param {string[]} warnings
 * @param {{notices?: string[], size?: Size}} rest
 */
export function showNotes(id, warnings, {notices = [], size} = {}) {
  const advice = warnings.map((warning) => adviceOn(warning, size));
  fillWith(byId(id), [advice, notices], () => [
    ...advice.map(({text, remedies}) =>
      create('li', {className: 'warning'}, `Warning: ${text}`, ...buttonsFor(remedies)),
    ),
    ...notices.map((text) => create('li', {}, text)),
  ]);
}

export function reportTrouble(/** @type {Connection} */ connection) {
  connection.addEventListener('change', () => {
    const {trouble} = connection;
    byId('trouble').hidden = !trouble;
    byId('trouble-text').textContent =
      `The server ${trouble === 'busy' ? 'is busy' : 'does not answer'}. The page keeps trying.`;
  });
  byId('retry-now').addEventListener('click', () => connection.retryNow());
}

/** Returns the function that shows what the user waits for. */
export function startNotices(/** @type {Workbench} */ workbench) {
  bench = workbench;
  onClick('dismiss', () => byId('make').focus());
  return () => {
    const {errands} = workbench;
    const list = byId('errands');
    const wishes = errands.map(({wish}) => wish);
    fillWith(list, wishes, () =>
      errands.map(({label}, index) => {
        const stop = () => workbench.errands[index]?.stop.abort();
        const progress = create('progress', {ariaLabel: label});
        return create('li', {}, label, progress, buttonFor('Stop', stop));
      }),
    );
    for (const [index, bar] of list.querySelectorAll('progress').entries())
      bar.value = errands[index].fraction;
  };
}
