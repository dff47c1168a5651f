// Traps, dying workers and missing modules, in a copy of the package whose worker script can be made to fail.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { PNG } from "pngjs";
import { writeTiff } from "../support/tiff-writer.js";

const folder = mkdtempSync(join(tmpdir(), "deeptile-workers-"));
after(() => rmSync(folder, { recursive: true }));
cpSync(new URL("../../dist", import.meta.url), folder, {
  recursive: true,
  filter: (path) => !/[\\/](site|types)$/.test(path),
});
writeFileSync(join(folder, "package.json"), '{ "type": "module" }');

/** While a file named after an export exists, the next call of that export takes it away and does as it says. */
const SABOTAGE = `
import * as fs from "node:fs";
const RealInstance = WebAssembly.Instance;
WebAssembly.Instance = function (module, imports) {
  const exports = { ...new RealInstance(module, imports).exports };
  for (const name of ["locate", "decode", "run_codec", "allocate"].filter((name) => exports[name])) {
    const [real, order] = [exports[name], new URL(name, import.meta.url)];
    exports[name] = (...args) => {
      if (!fs.existsSync(order)) return real(...args);
      const how = fs.readFileSync(order, "utf8");
      fs.rmSync(order);
      if (how === "exit") process.exit(1);
      if (how === "null") return 0;
      while (how === "loop");
      new Uint8Array(exports.memory.buffer).fill(255);
      throw new WebAssembly.RuntimeError("memory access out of bounds");
    };
  }
  return { exports };
};
`;
writeFileSync(join(folder, "worker.js"), SABOTAGE + readFileSync(join(folder, "worker.js"), "utf8"));
const { open } = await import(pathToFileURL(join(folder, "index.js")));

async function greyImage(t, value) {
  const png = new PNG({ width: 16, height: 16 });
  png.data.fill(value);
  const chunks = [PNG.sync.write(png, { colorType: 0, inputColorType: 0, inputHasAlpha: false })];
  const dataset = await open(writeTiff([{ width: 16, height: 16, tile: 16, compression: 34933, chunks }]));
  t.after(() => dataset.close());
  const image = await dataset.image();
  return async () => (await image.readTile({ column: 0, row: 0 })).data;
}

test("a module that could not be loaded is tried again", async (t) => {
  renameSync(join(folder, "png.wasm"), join(folder, "away"));
  const read = await greyImage(t, 7);
  await assert.rejects(read(), { name: "DeeptileError", code: "network", message: /png\.wasm.*assetsUrl/ });
  renameSync(join(folder, "away"), join(folder, "png.wasm"));
  assert.deepEqual(await read(), new Uint8Array(256).fill(7));
});

for (const [name, how, code, message] of [
  ["run_codec", "trap", "corrupt", /png module stopped.*out of bounds/],
  ["decode", "trap", "corrupt", /pixels module stopped/],
  ["locate", "trap", "corrupt", /locator-tiff module stopped/],
  ["allocate", "null", "limit", /out of memory/],
  ["decode", "exit", "limit", /worker stopped/],
  ["locate", "exit", "limit", /worker stopped/],
]) {
  test(`${how} in ${name} fails that read alone`, async (t) => {
    const [read, readOther] = [await greyImage(t, 7), await greyImage(t, 9)];
    writeFileSync(join(folder, name), how);
    await assert.rejects(read(), { name: "DeeptileError", code, message });
    assert.deepEqual(await readOther(), new Uint8Array(256).fill(9));
    assert.deepEqual(await read(), new Uint8Array(256).fill(7));
  });
}

test("a worker that never answers is replaced", async (t) => {
  const read = await greyImage(t, 7);
  t.mock.timers.enable({ apis: ["setInterval"] });
  writeFileSync(join(folder, "decode"), "loop");
  const failure = assert.rejects(read(), { name: "DeeptileError", message: /no answer in 180 s/ });
  while (existsSync(join(folder, "decode"))) await sleep(10);
  for (let second = 0; second < 180; second++) t.mock.timers.tick(1000);
  await failure;
  assert.deepEqual(await read(), new Uint8Array(256).fill(7));
});
