// A ZIP archive without compression, since a browser saves one file at a time.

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

/** @param {File[]} files */
export async function zip(files) {
  const [VERSION, UTF8, STORED] = [20, 0x800, 0];
  const now = new Date();
  const time = (now.getHours() << 11) | (now.getMinutes() << 5);
  const date = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  let body = new Blob();
  let directory = new Blob();
  for (const file of files) {
    if (body.size + file.size >= 2 ** 32) {
      throw new Error('the files are too large for one archive; use the command line');
    }
    const name = new TextEncoder().encode(file.name);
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
      shorts(...long(0x02014b50), VERSION, ...entry, 0, 0, 0, ...long(0), ...long(body.size)),
      name,
    ]);
    body = new Blob([body, shorts(...long(0x04034b50), ...entry), name, file]);
  }
  return new Blob([
    body,
    directory,
    shorts(
      ...long(0x06054b50),
      0,
      0,
      files.length,
      files.length,
      ...long(directory.size),
      ...long(body.size),
      0,
    ),
  ]);
}
