// What the TIFF tests share: a pattern of known values, and ways to compare what deeptile reads with it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { open } from "../../dist/index.js";
import { tilesOf } from "./tiff-writer.js";

/** The value of a sample. tests/fixtures/tiff_files.py has the same. */
export const pattern = (x, y, sample = 0, plane = 0) => (x * 3 + y * 7 + sample * 31 + plane * 53) % 251;

/** A box of the pattern, as interleaved bytes. */
export function patternBox({ x = 0, y = 0, width, height, samples = 1, plane = 0, firstSample = 0 }) {
  return Uint8Array.from({ length: width * height * samples }, (_, i) => {
    const pixel = Math.floor(i / samples);
    return pattern(x + (pixel % width), y + Math.floor(pixel / width), firstSample + (i % samples), plane);
  });
}

/** An uncompressed page of the pattern, for the TIFF writer: one strip, or square tiles. */
export function patternPage(width, height, { plane = 0, ...page } = {}) {
  const { tile, samples } = page;
  const chunks = tile
    ? tilesOf(width, height, tile, (x, y) => patternBox({ x, y, width: tile, height: tile, samples, plane }))
    : [patternBox({ width, height, samples, plane })];
  return { width, height, chunks, ...page };
}

/** Reads a whole level, or the box in `at`. */
export function readAll(image, at = {}) {
  const { width, height } = image.levels[at.level ?? 0];
  return image.readRegion({ x: 0, y: 0, width, height, ...at });
}

export function assertClose(actual, expected, tolerance = 0) {
  assert.equal(actual.length, expected.length);
  const at = Array.prototype.findIndex.call(
    actual,
    (value, i) => !(Math.abs(Number(value) - expected[i]) <= tolerance),
  );
  assert.equal(at, -1, `value ${at} is ${actual[at]}, not ${expected[at]}`);
}

/** What is read at `at` is the pattern, with these members of `patternBox`'s argument. */
export async function assertPattern(image, at = {}, expected = {}) {
  const { data, width, height, samples } = await readAll(image, at);
  assertClose(data, patternBox({ x: at.x, y: at.y, width, height, samples, ...expected }));
}

/** Opens a source until the test ends. Gives the dataset and its first image. */
export async function openFor(t, source, options) {
  const dataset = await open(source, options);
  t.after(() => dataset.close());
  return { dataset, image: await dataset.image() };
}

export const levelSizes = (image) => image.levels.map(({ width, height }) => [width, height]);
export const roles = (dataset) => dataset.images.map(({ role }) => role);

/** A folder that lasts as long as the test file. `path` names a file in it, and `run` runs a tool there. */
export function workFolder() {
  const folder = mkdtempSync(join(tmpdir(), "deeptile-tiff-"));
  after(() => rmSync(folder, { recursive: true }));
  const run = (command, ...words) =>
    execFileSync(command, words.map(String), { cwd: folder, stdio: "pipe", maxBuffer: 1 << 28 });
  return { path: (name) => join(folder, name), run };
}

/** Runs a script of tests/fixtures in a work folder. */
export function runFixture({ run }, name) {
  return run("/usr/bin/python3", new URL(`../fixtures/${name}`, import.meta.url).pathname);
}

/** A digest of each sample of each plane of a level, as the Python fixtures make them: z fastest, then c, then t. */
export async function bandDigests(image, level = 0) {
  const digests = [];
  for (let t = 0; t < image.sizeT; t++) {
    for (let c = 0; c < image.channels.length; c++) {
      for (let z = 0; z < image.levels[level].sizeZ; z++) {
        const { data, samples } = await readAll(image, { level, z, c, t });
        for (let sample = 0; sample < samples; sample++) {
          const band = Float64Array.from({ length: data.length / samples }, (_, i) =>
            Number(data[i * samples + sample]),
          );
          digests.push(createHash("sha1").update(band).digest("hex"));
        }
      }
    }
  }
  return digests;
}

export const axisSizes = (image) => [image.sizeT, image.channels.length, image.sizeZ];

export function mainImages(dataset) {
  return Promise.all(
    dataset.images.flatMap(({ role }, index) => (role === "main" ? [dataset.image(index)] : [])),
  );
}
