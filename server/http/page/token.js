// The bearer token, which the user is asked for once the server wants one.
import {byId, find, input} from './dom.js';

const KEY = 'texsynth-token';
const dialog = find('#sign-in', HTMLDialogElement);

function remember(/** @type {string} */ token) {
  try {
    sessionStorage.setItem(KEY, token);
  } catch {
    // With storage blocked, it is asked for again after a reload.
  }
}

/** The tenant of a token, or null if the server refuses it. */
async function tenantOf(/** @type {string} */ token) {
  const headers = {Authorization: `Bearer ${token}`};
  const response = await fetch('v1/usage', {headers, signal: AbortSignal.timeout(20_000)});
  return response.status === 401 ? null : /** @type {string} */ ((await response.json()).tenant);
}

export class SignIn {
  /** Whose work the page holds, once that is known. @type {string | undefined} */
  tenant;
  /** Called before the page starts afresh, for nobody or for someone else. */
  forget = async () => {};
  #token = '';

  constructor() {
    try {
      this.#token = sessionStorage.getItem(KEY) ?? '';
    } catch {
      // As above.
    }
    byId('sign-out').hidden = !this.#token;
    byId('sign-out').addEventListener('click', () => {
      const question = 'Sign out? Brushwork and results that you have not saved leave this page.';
      if (confirm(question)) void this.#startAfresh('');
    });
    byId('sign-in-form').addEventListener('submit', (event) => {
      event.preventDefault();
      void this.#submit(input('token').value.trim());
    });
    // Nothing works without one. A browser lets a second Escape through all the same.
    dialog.addEventListener('cancel', (event) => event.preventDefault());
    dialog.addEventListener(
      'close',
      () => dialog.returnValue === 'signed-in' || dialog.showModal(),
    );
  }

  token() {
    return this.#token;
  }

  /** Resolves once there is another token to try than `refused`. */
  async replace(/** @type {string} */ refused) {
    if (refused !== this.#token) return;
    if (!dialog.open) {
      byId('token-fault').textContent = refused && 'The server no longer takes your token.';
      dialog.returnValue = '';
      dialog.showModal();
    }
    await new Promise((resolve) => dialog.addEventListener('signed-in', resolve, {once: true}));
  }

  /** No waiting call gets the token before it is known whose it is. */
  async #submit(/** @type {string} */ token) {
    const tenant = await tenantOf(token).catch(() => undefined);
    if (typeof tenant !== 'string') {
      byId('token-fault').textContent =
        tenant === null ? 'The server does not know that token.' : 'The server does not answer.';
      return;
    }
    if (tenant !== (this.tenant ?? tenant)) return this.#startAfresh(token);
    remember((this.#token = token));
    input('token').value = '';
    byId('sign-out').hidden = false;
    dialog.close('signed-in');
    dialog.dispatchEvent(new Event('signed-in'));
  }

  async #startAfresh(/** @type {string} */ token) {
    document.body.hidden = true;
    await this.forget();
    remember(token);
    location.reload();
  }
}
