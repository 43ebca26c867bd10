// HTTP that outlasts a full, restarting or hung server. Every call of the API is safe to repeat.

/** In milliseconds. */
export const TIMING = {
  /** Of silence, before the user is told. */
  notice: 5000,
  /** Of silence, before a request is sent anew. It doubles each time, for a server that is slow. */
  patience: 20_000,
  firstPause: 200,
  longestPause: 4000,
};
// A browser does not tell how far an upload has come, so it gets the time that this rate needs.
const SLOWEST_BYTES_PER_MILLISECOND = 100;

/** Ends early if a signal aborts. */
export function sleep(/** @type {number} */ time, /** @type {AbortSignal[]} */ ...signals) {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener('abort', end);
      resolve(undefined);
    };
    const timer = setTimeout(end, signals.some((signal) => signal.aborted) ? 0 : time);
    for (const signal of signals) signal.addEventListener('abort', end);
  });
}

/** Whether it is the server's refusal with this gRPC status. */
export const hasStatus = (/** @type {unknown} */ error, /** @type {string} */ status) =>
  error instanceof Error && error.cause === status;

/**
 * @typedef {object} Call
 * @property {string} [method]
 * @property {Blob | string} [body]
 * @property {AbortSignal} [signal]
 * @property {number} [size] Of the answer. If it is known, a broken download is resumed.
 * @property {boolean} [polls] It also outlasts the server's own errors.
 */

/**
 * @typedef {object} Credentials
 * @property {() => string} token
 * @property {(refused: string) => Promise<void>} replace Resolves once there is another to try.
 */

/** Dispatches "change" when `trouble` may have changed. */
export class Connection extends EventTarget {
  /** @type {Map<object, 'busy' | 'silent'>} */
  #troubles = new Map();
  #pauses = new AbortController();
  #base;
  #credentials;

  /**
   * @param {string} base
   * @param {Credentials} credentials
   */
  constructor(base, credentials, timing = TIMING) {
    super();
    this.#base = base;
    this.#credentials = credentials;
    this.timing = timing;
  }

  /** Why a call is held up, if one is. */
  get trouble() {
    return [...this.#troubles.values()].sort().at(-1);
  }

  retryNow() {
    this.#pauses.abort();
    this.#pauses = new AbortController();
  }

  /** One try. @type {(path: string, init: RequestInit, range?: string) => Promise<Response>} */
  open(path, init, range = '') {
    const token = this.#credentials.token();
    const headers = new Headers(token ? {Authorization: `Bearer ${token}`} : {});
    if (range) headers.set('Range', range);
    return fetch(new URL(path, this.#base), {...init, headers});
  }

  /** @type {(path: string, call?: Call) => Promise<any>} */
  json(path, call = {}) {
    return this.#send(path, call, async (blob) => JSON.parse(await blob.text()));
  }

  /** @type {(path: string, call?: Call) => Promise<Blob>} */
  blob(path, call = {}) {
    return this.#send(path, call, async (blob) =>
      blob.size === (call.size ?? blob.size) ? blob : null,
    );
  }

  /**
   * Tries until a whole answer has come, and throws only if that is a refusal.
   * @param {string} path
   * @param {Call} call
   * @param {(body: Blob) => Promise<unknown>} read Gives null, or throws, for one that was cut.
   * @returns {Promise<any>}
   */
  async #send(path, call, read) {
    const {signal = new AbortController().signal, size = 0} = call;
    const attempt = {received: new Blob(), patience: this.timing.patience};
    try {
      for (let pause = this.timing.firstPause; ;) {
        signal.throwIfAborted();
        const token = this.#credentials.token();
        if (attempt.received.size >= size) attempt.received = new Blob();
        const before = attempt.received.size;
        const {response, body} = await this.#exchange(path, call, attempt);
        signal.throwIfAborted();
        const hint = Number(response?.headers.get('Retry-After')) || 0;
        if (response?.status === 401) {
          this.#report(attempt, null);
          await this.#credentials.replace(token);
          continue;
        } else if (response?.ok && body) {
          const value = await read(body).catch(() => null);
          if (value) return value;
        } else if (response && body && !hint && response.status < (call.polls ? 500 : 502)) {
          throw await refusalOf(response, body);
        }
        if (size && attempt.received.size > before && attempt.received.size < size) continue;
        this.#report(attempt, hint ? 'busy' : 'silent');
        await sleep(Math.max(pause, 1000 * hint), signal, this.#pauses.signal);
        pause = Math.min(2 * pause, this.timing.longestPause);
      }
    } finally {
      this.#report(attempt, null);
    }
  }

  /**
   * One request. Either part of the result is missing if the connection broke before its end.
   * @param {string} path
   * @param {Call} call
   * @param {{received: Blob, patience: number}} attempt
   */
  async #exchange(path, {method, body, signal}, attempt) {
    const request = new AbortController();
    const abort = () => request.abort();
    signal?.addEventListener('abort', abort);
    /** @type {ReturnType<typeof setTimeout>[]} */
    let timers = [];
    const expectBytes = (extra = 0) => {
      timers.forEach(clearTimeout);
      timers = [
        setTimeout(() => this.#report(attempt, 'silent'), this.timing.notice + extra),
        setTimeout(() => {
          attempt.patience *= 2;
          abort();
        }, attempt.patience + extra),
      ];
    };
    /** @type {Response | undefined} */
    let response;
    /** @type {BlobPart[]} */
    const pieces = [];
    let isWhole = false;
    try {
      expectBytes(body instanceof Blob ? body.size / SLOWEST_BYTES_PER_MILLISECOND : 0);
      const range = attempt.received.size > 0 ? `bytes=${attempt.received.size}-` : '';
      response = await this.open(path, {method, body, signal: request.signal}, range);
      if (response.status === 206) pieces.push(attempt.received);
      const reader = response.body?.getReader();
      for (let piece; (piece = (await reader?.read())?.value); expectBytes()) pieces.push(piece);
      isWhole = true;
    } catch {
      // A browser does not say why.
    }
    timers.forEach(clearTimeout);
    signal?.removeEventListener('abort', abort);
    const received = new Blob(pieces);
    if (response?.ok) attempt.received = received;
    return {response, body: isWhole ? received : undefined};
  }

  #report(/** @type {object} */ attempt, /** @type {'busy' | 'silent' | null} */ trouble) {
    if (trouble) this.#troubles.set(attempt, trouble);
    else if (!this.#troubles.delete(attempt)) return;
    this.dispatchEvent(new Event('change'));
  }
}

async function refusalOf(/** @type {Response} */ response, /** @type {Blob} */ body) {
  /** @type {JobEvent} */
  const {error} = await new Response(body).json().catch(() => ({}));
  return new Error(error?.message ?? `the server answered with HTTP ${response.status}`, {
    cause: error?.status,
  });
}
