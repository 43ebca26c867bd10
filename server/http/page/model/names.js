// Names of files, roles and fields, and words as a shell reads them.

/** @type {Record<string, string>} */
export const ROLES = {
  ROLE_BASE_COLOR: 'Colour',
  ROLE_NORMAL_GL: 'Normal GL',
  ROLE_NORMAL_DX: 'Normal DX',
  ROLE_HEIGHT: 'Height',
  ROLE_ROUGHNESS: 'Roughness',
  ROLE_METALLIC: 'Metallic',
  ROLE_OCCLUSION: 'Occlusion',
  ROLE_OPACITY: 'Opacity',
  ROLE_EMISSIVE: 'Emissive',
  ROLE_ORM: 'ORM',
  ROLE_OTHER: 'Other',
};

export const stemOf = (/** @type {string} */ name) => name.replace(/(.)\.[^.]*$/, '$1');
export const extensionOf = (/** @type {string} */ name) => name.slice(stemOf(name).length);

/** "patch_size" as "Patch size". */
export const capitalized = (/** @type {string} */ text) =>
  text.charAt(0).toUpperCase() + text.slice(1).replaceAll('_', ' ');

/** A message may start with the name of a file, which keeps its case. */
export const sentence = (/** @type {string} */ text) =>
  `${text.replace(/^[a-z]+(?=[ :])/, capitalized).replace(/\.$/, '')}.`;

/** Without what Windows forbids in a file's name, or a browser would change when it saves one. */
export const safeName = (/** @type {string} */ name) =>
  name
    .replace(/^[.\s]|[<>:"/\\|?*~\p{C}]|[. ]$/gu, '_')
    .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, '$1_');

export const safePath = (/** @type {string} */ path) => path.split('/').map(safeName).join('/');

/** So that it cannot be taken for a flag. */
export const asOperand = (/** @type {string} */ path) => path.replace(/^-/, './-');

/** @type {Record<string, {quote: (word: string) => string, then: string}>} */
const SHELLS = {
  posix: {
    quote: (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`),
    then: ' && ',
  },
  powershell: {
    // A comma would make an array, and a word such as 1kb a number. Curly quotes end a string too.
    quote: (word) =>
      /^(\d+|-{0,2}[a-z][\w-]*|[a-z_][\w=./-]*)$/i.test(word)
        ? word
        : `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`,
    // Windows PowerShell 5 has no &&.
    then: '; ',
  },
};

/**
 * @param {string[][]} commands To run one after another.
 * @param {string} shell
 */
export function commandLine(commands, shell) {
  const {quote, then} = SHELLS[shell];
  return commands.map((words) => words.map(quote).join(' ')).join(then);
}
