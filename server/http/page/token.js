// The bearer token, which the user is asked for once the server wants one.
import {byId, find, input} from './dom.js';

const KEY = 'texsynth-token';
const dialog = find('#sign-in', HTMLDialogElement);
let current = '';
try {
  current = sessionStorage.getItem(KEY) ?? '';
} catch {
  // With storage blocked, it is asked for again after a reload.
}

export const token = () => current;

/** Resolves once there is another token to try than `refused`. */
export async function replaceToken(/** @type {string} */ refused) {
  if (refused !== current) return;
  byId('token-refused').hidden = !refused;
  if (!dialog.open) dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener('close', resolve, {once: true}));
}

byId('sign-in-form').addEventListener('submit', (event) => {
  event.preventDefault();
  current = input('token').value.trim();
  input('token').value = '';
  dialog.close();
  try {
    sessionStorage.setItem(KEY, current);
  } catch {
    // As above.
  }
});
// Nothing works without one.
dialog.addEventListener('cancel', (event) => event.preventDefault());
