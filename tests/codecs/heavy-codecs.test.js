// The heavy codecs' wasm modules, against streams that other encoders wrote.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { DeeptileError, open } from "../../dist/index.js";

const folder = mkdtempSync(join(tmpdir(), "deeptile-codecs-"));
after(() => rmSync(folder, { recursive: true }));
execFileSync("/usr/bin/python3", [
  fileURLToPath(new URL("../fixtures/heavy_codecs.py", import.meta.url)),
  folder,
]);

/** Every sample of a pixel together, whether they are one channel or several, and of one plane or several. */
async function readInterleaved(path) {
  const dataset = await open(path);
  try {
    const image = await dataset.image();
    const box = { x: 0, y: 0, width: image.width, height: image.height };
    const planes = Array.from({ length: image.sizeZ }, (_, z) => image.channels.map((_, c) => ({ z, c })));
    const rasters = await Promise.all(planes.flat().map((plane) => image.readRegion({ ...box, ...plane })));
    const [{ data: first }] = rasters;
    const all = new first.constructor(first.length * rasters.length);
    for (let i = 0; i < all.length; i++)
      all[i] = rasters[i % rasters.length].data[Math.floor(i / rasters.length)];
    return all;
  } finally {
    dataset.close();
  }
}

function assertSamples(samples, raw, tolerance = 0) {
  const bytes = readFileSync(join(folder, raw));
  if (bytes.equals(Buffer.from(samples.buffer))) return;
  assert.ok(tolerance > 0 && bytes.length === samples.byteLength, "the samples differ");
  const expected = new samples.constructor(Uint8Array.from(bytes).buffer);
  const worst = samples.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
  assert.ok(worst <= tolerance, `the samples differ by up to ${worst}`);
}

const cases = JSON.parse(readFileSync(join(folder, "cases.json")));

for (const { group, name, path, raw, tolerance, code, message } of cases) {
  test(`${group}: ${name}`, async () => {
    const reading = readInterleaved(join(folder, path));
    if (raw) return assertSamples(await reading, raw, tolerance);
    await assert.rejects(reading, (error) => {
      assert.ok(error instanceof DeeptileError, error);
      assert.equal(error.code, code, error.message);
      assert.ok(error.message.includes(message), error.message);
      return true;
    });
  });
}

for (const [group, sample, signature, headerBytes] of [
  ["JPEG XR", "interleaved alpha", "WMPHOTO", 40],
  ["JPEG XL", "lossy with alpha", Buffer.of(0xff, 0x0a), 8],
]) {
  test(`${group}: damaged data leaves the next tile unharmed`, async () => {
    const { path, raw, tolerance } = cases.find((other) => other.group === group && other.name === sample);
    const file = readFileSync(join(folder, path));
    const body = file.indexOf(signature) + headerBytes;
    for (let seed = 1; seed <= 60; seed++) {
      const damaged = Uint8Array.from(file);
      for (let i = 1; i <= 20; i++)
        damaged[body + ((seed * i * 7919) % (file.length - body))] = seed * i * 37;
      // The formats have no checksum, so some damage decodes.
      await readInterleaved(damaged).catch((error) => assert.match(error.code, /^(corrupt|limit)$/));
      assertSamples(await readInterleaved(file), raw, tolerance);
    }
  });
}
