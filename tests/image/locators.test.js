// Each source loads the locator module that holds its format, and no other unless its name misleads.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { image, markedPage, omeTiff, omeXml, tiffData } from "../support/ome-writer.js";
import { workFolder } from "../support/tiff-checks.js";
import { writeTiff } from "../support/tiff-writer.js";

const dist = new URL("../../dist/", import.meta.url);
const { path, run } = workFolder();

const OME = omeTiff(omeXml(image({}, tiffData())), [7]);
const SVS = writeTiff([markedPage(7, { width: 16, height: 16, tile: 16, description: "Aperio" })]);
const ZARR = {
  zarr_format: 2,
  shape: [2, 2],
  chunks: [2, 2],
  dtype: "|u1",
  compressor: null,
  fill_value: 7,
  order: "C",
};
for (const [name, content] of Object.entries({
  "a.tif": writeTiff([markedPage(7)]),
  "a.ome.tif": OME,
  "ome.tif": OME,
  "a.SVS": SVS,
  "svs.zarr": SVS,
  "a.zarr/.zarray": JSON.stringify(ZARR),
  "store/.zarray": JSON.stringify(ZARR),
  "set/a.ome.tif": OME,
  "set/notes.txt": "",
})) {
  if (name.includes("/")) mkdirSync(path(name.split("/")[0]), { recursive: true });
  writeFileSync(path(name), content);
}

/** Modules are compiled once for a process, so each source gets a process of its own. */
const SCRIPT = `
  const sizes = [], { compile } = WebAssembly;
  WebAssembly.compile = (bytes) => (sizes.push(bytes.length), compile(bytes));
  const { open } = await import(${JSON.stringify(new URL("index.js", dist))});
  const dataset = await open(process.argv[1]);
  const { data } = await (await dataset.image()).readTile({ column: 0, row: 0 });
  console.log(JSON.stringify({ format: dataset.format, value: data[0], sizes }));
  dataset.close();`;
const modules = readdirSync(dist).filter((name) => name.endsWith(".wasm"));
const moduleOfSize = new Map(modules.map((name) => [readFileSync(new URL(name, dist)).length, name]));

for (const [source, format, ...locators] of [
  ["a.tif", "tiff", "tiff"],
  ["a.ome.tif", "ome-tiff", "ome"],
  ["a.SVS", "svs", "vendors"],
  ["a.zarr", "zarr", "zarr"],
  ["store/.zarray", "zarr", "zarr"],
  ["ome.tif", "ome-tiff", "tiff", "ome"],
  ["store", "zarr", "tiff", "zarr"],
  ["set", "ome-tiff", "tiff", "ome"],
  ["svs.zarr", "svs", "zarr", "tiff", "vendors"],
]) {
  test(`${source} loads ${locators.join(", then ")}`, () => {
    const { sizes, ...read } = JSON.parse(run(process.execPath, "--input-type=module", "-e", SCRIPT, source));
    const loaded = sizes.flatMap((size) => moduleOfSize.get(size).match(/(?<=^locator-)\w+/) ?? []);
    assert.deepEqual({ ...read, loaded }, { format, value: 7, loaded: locators });
  });
}

test("only the pixels module imports a function of ours", () => {
  const imported = modules.flatMap((name) =>
    WebAssembly.Module.imports(new WebAssembly.Module(readFileSync(new URL(name, dist))))
      .filter(({ module }) => module === "host")
      .map((entry) => `${name} ${entry.name}`),
  );
  assert.deepEqual(imported, ["pixels.wasm run_codec"]);
});
