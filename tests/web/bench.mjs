// What the tests of the page's model share: a workbench with no browser, on a real server.
import assert from 'node:assert/strict';
import buffer from 'node:buffer';
import {webcrypto} from 'node:crypto';
import {mkdirSync, readdirSync, readFileSync, writeFileSync} from 'node:fs';
import {basename} from 'node:path';
import {test} from 'node:test';
import {setTimeout as sleep} from 'node:timers/promises';
import {Api} from '../../server/http/page/model/api.js';
import {Connection} from '../../server/http/page/model/connection.js';
import {commandsOf} from '../../server/http/page/model/export.js';
import {commandLine} from '../../server/http/page/model/names.js';
import {isUnderWay} from '../../server/http/page/model/result.js';
import {Workbench} from '../../server/http/page/model/workbench.js';
import {assertCommandMakes, unpack} from './command.mjs';
import {plainImaging} from './plain_imaging.mjs';
import {FaultyProxy} from './proxy.mjs';

// Node 18 has these, but not as globals.
if (!globalThis.File) Object.assign(globalThis, {File: buffer.File});
if (!globalThis.crypto) Object.assign(globalThis, {crypto: webcrypto});

const {WEB_URL = ''} = process.env;
const NO_TOKEN = {token: () => '', replace: async () => assert.fail('no token is needed')};
const HASTY = {notice: 20_000, patience: 60_000, firstPause: 5, longestPause: 20};

export const direct = new Api(new Connection(WEB_URL, NO_TOKEN));
export const {methods} = await direct.listMethods();
mkdirSync('downloads', {recursive: true});

/** @type {(name: string, steps: (bench: Workbench, proxy: FaultyProxy, api: Api) => Promise<void>) => void} */
export function withBench(name, steps) {
  test(name, {timeout: 120_000}, async () => {
    const proxy = await FaultyProxy.start(WEB_URL);
    const api = new Api(new Connection(proxy.url, NO_TOKEN, {...HASTY}));
    const bench = new Workbench(api, plainImaging, methods);
    try {
      await steps(bench, proxy, api);
    } finally {
      const results = bench.state.steps.flatMap((step) => step.results);
      await Promise.all(results.map((result) => bench.cancel(result)));
      // Calls never give up, so those that nobody waits for must be let through.
      await sleep(50);
      api.connection.open = async () => new Response('{}', {status: 404});
      await proxy.stop();
    }
  });
}

export const fileAt = (/** @type {string} */ path) =>
  new File([new Uint8Array(readFileSync(path))], basename(path));

/** @returns {Listing} */
export function listed(/** @type {string} */ path) {
  if (path.includes('.')) {
    const prefix = path.slice(0, -basename(path).length);
    return {files: [fileAt(path)], folder: '', subfolders: [], prefix};
  }
  const names = readdirSync(path).filter((name) => name.includes('.'));
  return {files: names.map((name) => fileAt(`${path}/${name}`)), folder: path, subfolders: []};
}

export async function until(/** @type {() => unknown} */ condition) {
  for (const deadline = Date.now() + 100_000; !(await condition()); await sleep(10))
    assert.ok(Date.now() < deadline, `still waiting for ${condition}`);
}

/** The chosen result, once all on the stage have succeeded. */
export async function finished(/** @type {Workbench} */ bench) {
  await until(() => !bench.step.results.some(isUnderWay));
  for (const {phase, error} of bench.step.results) assert.equal(phase, 'done', error);
  assert.ok(bench.step.chosen);
  return bench.step.chosen;
}

export async function made(/** @type {Workbench} */ bench) {
  await bench.make();
  return finished(bench);
}

/** @type {(x: number, y: number, color?: string) => Drawing} */
export const dot = (x, y, color = '#ffffff') => ({
  ground: null,
  strokes: [{points: [{x, y}], width: 0.3, color, erases: false}],
});

/** @type {(...points: number[][]) => Drawing} */
export const line = (...points) => ({
  ground: null,
  strokes: [{points: points.map(([x, y]) => ({x, y})), width: 0.25, color: '', erases: false}],
});

export const bytesOf = async (/** @type {Blob} */ blob) => Buffer.from(await blob.arrayBuffer());

/** Checks that the command makes what is exported, and returns it. */
export async function checkCommand(/** @type {Workbench} */ bench) {
  const result = await finished(bench);
  if (Object.keys(result.plan?.inputs ?? {}).length > 0) {
    const inputs = await bench.inputsOf(result);
    writeFileSync(inputs.name, await bytesOf(inputs));
    unpack(inputs.name, '.');
  }
  const {file} = (await bench.export(result, '')) ?? assert.fail();
  writeFileSync(`downloads/${file.name}`, await bytesOf(file));
  const command = commandLine(commandsOf(result, bench.state.exportSettings), 'posix');
  assertCommandMakes(command, `downloads/${file.name}`);
  return command;
}
