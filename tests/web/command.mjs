// Holds the page's downloads against the command lines that it offers.
import assert from 'node:assert/strict';
import {execFileSync, execSync} from 'node:child_process';
import {readdirSync, readFileSync, rmSync} from 'node:fs';

/** Returns the path of an archive of the folder. */
export function pack(/** @type {string} */ folder) {
  execFileSync('/usr/bin/python3', ['-m', 'zipfile', '-c', `${folder}.zip`, folder]);
  return `${folder}.zip`;
}

/** Does nothing unless `path` is an archive. The reader is not the page's own. */
export function unpack(/** @type {string} */ path, /** @type {string} */ folder) {
  if (path.endsWith('.zip'))
    execFileSync('/usr/bin/python3', ['-m', 'zipfile', '-e', path, folder]);
}

/**
 * @param {string} command
 * @param {string} download A file in downloads/, which is named as the command's output is.
 */
export function assertCommandMakes(command, download) {
  const made = download.replace(/^downloads\/|\.zip$/g, '');
  rmSync(made, {recursive: true, force: true});
  execSync(command, {stdio: 'pipe'});
  let pairs = [[made, download]];
  if (download.endsWith('.zip')) {
    const unpacked = `downloads/${made}`;
    rmSync(unpacked, {recursive: true, force: true});
    unpack(download, unpacked);
    const names = readdirSync(made);
    const forWindows = (/** @type {string} */ name) => name.replace(/[<>]/g, '_');
    assert.deepEqual(readdirSync(unpacked), names.map(forWindows));
    pairs = names.map((name) => [`${made}/${name}`, `${unpacked}/${forWindows(name)}`]);
  }
  for (const [ours, theirs] of pairs)
    assert.ok(readFileSync(ours).equals(readFileSync(theirs)), ours);
}

/** The share of pixels in which two pictures of one size differ. */
export function differences(/** @type {string[]} */ ...paths) {
  const program =
    'import sys, numpy; from PIL import Image; ' +
    'a, b = (numpy.array(Image.open(path).convert("RGB")) for path in sys.argv[1:]); ' +
    'print((a != b).any(2).mean())';
  return Number(execFileSync('/usr/bin/python3', ['-c', program, ...paths]).toString());
}
