// Prints as JSON what readers that are not ours make of some files.
//   node game_readers.js ktx2 FILE...   each container, by ktx-parse, with its levels in base64
//   node game_readers.js gltf FILE...   the errors and warnings of the Khronos validator
const fs = require("node:fs");
const path = require("node:path");

async function readKtx2(file) {
  const container = (await import("ktx-parse")).read(new Uint8Array(fs.readFileSync(file)));
  const text = (value) => Buffer.from(value).toString().replace(/\0$/, "");
  return {
    ...container,
    levels: container.levels.map((level) => Buffer.from(level.levelData).toString("base64")),
    keyValue: Object.fromEntries(Object.entries(container.keyValue).map(([k, v]) => [k, text(v)])),
  };
}

async function validateGltf(file) {
  const beside = (uri) => path.join(path.dirname(file), decodeURIComponent(uri));
  const report = await require("gltf-validator").validateBytes(fs.readFileSync(file), {
    externalResourceFunction: async (uri) => new Uint8Array(fs.readFileSync(beside(uri))),
  });
  return report.issues.messages.filter((message) => message.severity <= 1);
}

const [command, ...files] = process.argv.slice(2);
Promise.all(files.map(command === "ktx2" ? readKtx2 : validateGltf)).then((results) =>
  console.log(JSON.stringify(results.flat())),
);
