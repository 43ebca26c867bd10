// The JSON API. Every call is safe to repeat, so each rides out a full or restarting server.
import {byId} from './dom.js';
import {replaceToken, token} from './token.js';

const RETRY_MILLISECONDS = 60_000;
const sleep = (/** @type {number} */ time) => new Promise((resolve) => setTimeout(resolve, time));
let waiting = 0;

/** @param {Response | null} response */
async function errorOf(response) {
  if (!response) return new Error('the server does not answer; check that it is running');
  /** @type {JobEvent} */
  const body = await response.json().catch(() => ({}));
  const message = body.error?.message ?? `the server answered with HTTP ${response.status}`;
  return new Error(message, {cause: body.error?.status});
}

/**
 * @param {string} path
 * @param {RequestInit} init
 */
async function send(path, init = {}) {
  let deadline = Infinity;
  for (let pause = 200; ; pause = Math.min(2 * pause, 2000)) {
    const sent = token();
    const headers = new Headers(sent ? {Authorization: `Bearer ${sent}`} : {});
    const response = await fetch(path, {...init, headers}).catch(() => null);
    init.signal?.throwIfAborted();
    if (response?.ok) return response;
    if (response?.status === 401) {
      await replaceToken(sent);
      continue;
    }
    const hint = Number(response?.headers.get('Retry-After') ?? 0);
    const passing = !response || hint > 0 || [502, 503, 504].includes(response.status);
    deadline = Math.min(deadline, Date.now() + RETRY_MILLISECONDS);
    if (!passing || Date.now() > deadline) throw await errorOf(response);
    byId('trouble').hidden = ++waiting === 0;
    await sleep(Math.max(pause, 1000 * hint));
    // Not at once, or the notice would flicker between tries.
    void sleep(300).then(() => (byId('trouble').hidden = --waiting === 0));
  }
}

/**
 * @template T
 * @param {string} method
 * @param {string} path
 * @param {Blob | string} [body]
 * @returns {Promise<T>}
 */
async function call(method, path, body) {
  return (await send(`v1/${path}`, {method, body})).json();
}

/** @returns {Promise<{methods: MethodInfo[], version: string}>} */
export const listMethods = () => call('GET', 'methods');

/** @returns {Promise<FolderContents>} */
export const readFolder = (/** @type {object} */ request) =>
  call('POST', 'folders:read', JSON.stringify(request));

/** @returns {Promise<{jobs: Job[], next_page_token: string}>} */
export const listJobs = (/** @type {Record<string, string>} */ filter) =>
  call('GET', `jobs?${new URLSearchParams(filter)}`);

export const cancel = (/** @type {Job} */ job) => call('POST', `jobs/${job.id}/cancel`);
export const remove = (/** @type {Job} */ job) => call('DELETE', `jobs/${job.id}`);

export const hasEnded = (/** @type {Job} */ job) => !/QUEUED|RUNNING/.test(job.state);

/** @type {WeakMap<File, Promise<string>>} */
const digests = new WeakMap();

/** Uploads a file unless the server still holds it, and returns its digest. */
async function upload(/** @type {File} */ file) {
  const earlier = digests.get(file);
  const digest = (async () => {
    const known = await earlier?.catch(() => '');
    if (known) {
      /** @type {{digests: string[]}} */
      const missing = await call('POST', 'images:findMissing', JSON.stringify({digests: [known]}));
      if (missing.digests.length === 0) return known;
    }
    // Otherwise a file that the browser refuses to read would look like a lost server.
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new Error(`${file.name} has changed or moved; open it again`);
      });
    /** @type {{digest: string}} */
    const stored = await call('POST', 'images', file);
    return stored.digest;
  })();
  digests.set(file, digest);
  return digest;
}

/**
 * @param {Recipe} recipe
 * @param {object} settings
 */
export async function submit(recipe, settings = {}) {
  try {
    return await uploadAndSubmit(recipe, settings);
  } catch (error) {
    // An image can expire between the two calls, or be found damaged by the second.
    if (!(error instanceof Error) || error.cause !== 'FAILED_PRECONDITION') throw error;
    return uploadAndSubmit(recipe, settings);
  }
}

async function uploadAndSubmit(/** @type {Recipe} */ recipe, /** @type {object} */ settings) {
  /** @type {Map<File, object>} */
  const images = new Map();
  JSON.stringify(recipe, (_, value) => (value instanceof File ? images.set(value, {}) : value));
  for (const file of images.keys()) images.set(file, {name: file.name, digest: await upload(file)});
  const id = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const request = JSON.stringify(
    {recipe, settings: {...settings, request_id: id}},
    (_, value) => images.get(value) ?? value,
  );
  /** @type {{job: Job}} */
  const response = await call('POST', 'jobs', request);
  return response.job;
}

/**
 * The events of a stream until it ends or breaks. EventSource could not send the token.
 * @param {Response} response
 * @returns {AsyncGenerator<JobEvent>}
 */
async function* eventsOf(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; ;) {
    const piece = await reader?.read().catch(() => undefined);
    if (!piece?.value) return;
    const lines = (rest + piece.value).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data:')) yield JSON.parse(line.slice(5));
  }
}

/**
 * Returns the job once it has succeeded, and throws if it ends otherwise.
 * @param {Job} job
 * @param {(event: JobEvent) => void} onEvent
 * @param {AbortSignal} [signal]
 */
export async function wait(job, onEvent = () => {}, signal = undefined) {
  while (!hasEnded(job)) {
    for await (const event of eventsOf(await send(`v1/jobs/${job.id}/events`, {signal}))) {
      if (event.error && event.error.status !== 'UNAVAILABLE') throw new Error(event.error.message);
      job = event.job ?? job;
      onEvent(event);
    }
    if (!hasEnded(job)) await sleep(500);
  }
  if (job.state === 'JOB_STATE_SUCCEEDED') return job;
  throw new Error(job.error?.message || 'the job was cancelled');
}

/**
 * @param {Job} job
 * @param {Output} output
 * @param {AbortSignal} [signal]
 */
export async function download(job, output, signal = undefined) {
  const path = `v1/jobs/${job.id}/outputs/${encodeURIComponent(output.name)}`;
  for (let tries = 0; tries < 3; ++tries) {
    const blob = await (await send(path, {signal})).blob().catch(() => null);
    if (blob) return new File([blob], output.name, {type: blob.type});
  }
  throw new Error(`the download of ${output.name} keeps breaking off; try again later`);
}

/** @returns {Promise<string[]>} */
export const listSamples = async () => (await send('samples.json')).json();

export const fetchSample = async (/** @type {string} */ path) =>
  new File([await (await send(encodeURI(path))).blob()], path.slice(path.lastIndexOf('/') + 1));
