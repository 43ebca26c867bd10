// ZIP archives, since a browser saves one file at a time. They are written without compression.
import {extensionOf, safePath, stemOf} from './names.js';

/** @typedef {{path: string, file: File}} Entry */

const [LOCAL_HEADER, CENTRAL_HEADER, DIRECTORY_END] = [0x04034b50, 0x02014b50, 0x06054b50];
const [VERSION, UTF8, STORED, DEFLATED] = [20, 0x800, 0, 8];

const CRC_TABLE = Int32Array.from({length: 256}, (_, byte) => {
  for (let bit = 0; bit < 8; ++bit) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});

function crc32(/** @type {Uint8Array} */ bytes) {
  let crc = -1;
  for (let i = 0; i < bytes.length; ++i) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[i]) & 255];
  return ~crc;
}

/** A number of 32 bits as two of 16. */
const long = (/** @type {number} */ value) => [value & 0xffff, value >>> 16];
/** Numbers of 16 bits, with the low byte first. */
const shorts = (/** @type {number[]} */ ...values) =>
  Uint8Array.from(values.flatMap((value) => [value & 255, value >> 8]));

/** Paths that Windows can unpack, and that differ even if letter case does not count. */
function uniquePaths(/** @type {Entry[]} */ entries) {
  const taken = new Set();
  return entries.map(({path}) => {
    const safe = safePath(path);
    let free = safe;
    for (let n = 2; taken.has(free.toLowerCase()); ++n)
      free = `${stemOf(safe)}-${n}${extensionOf(safe)}`;
    taken.add(free.toLowerCase());
    return free;
  });
}

export async function zip(/** @type {Entry[]} */ entries, /** @type {string} */ archiveName) {
  const paths = uniquePaths(entries);
  const now = new Date();
  const time = (now.getHours() << 11) | (now.getMinutes() << 5);
  const date = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  let body = new Blob();
  let directory = new Blob();
  for (const [index, {file}] of entries.entries()) {
    if (body.size + file.size >= 2 ** 32) {
      throw new Error('the files are too large for one archive; use the command line');
    }
    const name = new TextEncoder().encode(paths[index]);
    const crc = crc32(new Uint8Array(await file.arrayBuffer()));
    const entry = [
      VERSION,
      UTF8,
      STORED,
      time,
      date,
      ...long(crc),
      ...long(file.size),
      ...long(file.size),
      name.length,
      0,
    ];
    directory = new Blob([
      directory,
      shorts(...long(CENTRAL_HEADER), VERSION, ...entry, 0, 0, 0, ...long(0), ...long(body.size)),
      name,
    ]);
    body = new Blob([body, shorts(...long(LOCAL_HEADER), ...entry), name, file]);
  }
  return new File(
    [
      body,
      directory,
      shorts(
        ...long(DIRECTORY_END),
        0,
        0,
        entries.length,
        entries.length,
        ...long(directory.size),
        ...long(body.size),
        0,
      ),
    ],
    archiveName,
  );
}

// What the files of an archive may come to, since they are all held in memory.
const MOST_UNPACKED_BYTES = 2 ** 31;

/** Deflated data is framed as gzip, whose reader also checks its length and its CRC. */
function inflate(/** @type {Blob} */ data, /** @type {number} */ crc, /** @type {number} */ size) {
  const header = Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 255);
  const framed = new Blob([header, data, shorts(...long(crc), ...long(size))]);
  return new Response(framed.stream().pipeThrough(new DecompressionStream('gzip'))).blob();
}

/** @returns {Promise<Entry[]>} */
async function readEntries(/** @type {File} */ archive) {
  const view = new DataView(await archive.arrayBuffer());
  const shortAt = (/** @type {number} */ at) => view.getUint16(at, true);
  const longAt = (/** @type {number} */ at) => view.getUint32(at, true);
  let end = view.byteLength - 22;
  while (longAt(end) !== DIRECTORY_END) --end;
  const entries = [];
  let room = MOST_UNPACKED_BYTES;
  for (let left = shortAt(end + 10), at = longAt(end + 16); left > 0; --left) {
    const [method, crc, packed, size] = [
      shortAt(at + 10),
      ...[16, 20, 24].map((i) => longAt(at + i)),
    ];
    const name = new Uint8Array(view.buffer, at + 46, shortAt(at + 28));
    const path = new TextDecoder().decode(name).replaceAll('\\', '/');
    const header = longAt(at + 42);
    const start = header + 30 + shortAt(header + 26) + shortAt(header + 28);
    if (longAt(at) !== CENTRAL_HEADER || (room -= size) < 0) throw new RangeError();
    at += 46 + name.length + shortAt(at + 30) + shortAt(at + 32);
    if (path.endsWith('/')) continue;
    const data = new Uint8Array(view.buffer, start, packed);
    if (method !== DEFLATED && (method !== STORED || crc32(data) >>> 0 !== crc))
      throw new RangeError();
    const bytes = method === STORED ? data : await inflate(new Blob([data]), crc, size);
    entries.push({path, file: new File([bytes], path.slice(path.lastIndexOf('/') + 1))});
  }
  return entries;
}

export const unzip = (/** @type {File} */ archive) =>
  readEntries(archive).catch(() => {
    throw new Error(
      `${archive.name} is damaged, encrypted or too large; unpack it, and open its folder`,
    );
  });
