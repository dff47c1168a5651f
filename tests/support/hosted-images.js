// Small images with known pixels, for tests of hosts and of the command.
import { mkdirSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { after } from "node:test";
import { noise } from "./byte-source.js";
import { tilesOf, writeTiff } from "./tiff-writer.js";

export const TILE = 128;
const SIDE = 4 * TILE;
export const FILL = 7;

/** The pixels of a tile, in the TIFFs and in the Zarr array alike. */
export function tilePixels(column, row, version = 0) {
  return noise(TILE * TILE, version * 16 + row * 4 + column);
}

export function tiffBytes({ version = 0, description } = {}) {
  const chunks = tilesOf(SIDE, SIDE, TILE, (x, y) => tilePixels(x / TILE, y / TILE, version));
  return writeTiff([{ width: SIDE, height: SIDE, tile: TILE, chunks, description }], {
    layout: "ifds-at-start",
  });
}

export function writeFiles(folder, files) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
}

/**
 * A folder that is removed after the tests. It holds small.tif, large.tif (the same, padded to 40 MiB), and
 * array.zarr and unnamed: Zarr arrays that have the chunk at column 3 and row 3, and no other.
 */
export function hostedImages() {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-hosted-"));
  after(() => rmSync(folder, { recursive: true, force: true }));
  const array = { zarr_format: 2, shape: [SIDE, SIDE], chunks: [TILE, TILE], dtype: "|u1", order: "C" };
  const metadata = JSON.stringify({ ...array, compressor: null, filters: null, fill_value: FILL });
  writeFiles(folder, { "small.tif": tiffBytes(), "large.tif": tiffBytes() });
  for (const name of ["array.zarr", "unnamed"]) {
    writeFiles(join(folder, name), { ".zarray": metadata, 3.3: tilePixels(3, 3) });
  }
  truncateSync(join(folder, "large.tif"), 40 * 2 ** 20);
  return folder;
}
