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

/** The bytes of every sample of a pixel together, whether they are one channel or several. */
async function readInterleaved(path) {
  const dataset = await open(path);
  try {
    const image = await dataset.image();
    const box = { x: 0, y: 0, width: image.width, height: image.height };
    const rasters = await Promise.all(image.channels.map((_, c) => image.readRegion({ ...box, c })));
    const [{ data: first }] = rasters;
    const all = new first.constructor(first.length * rasters.length);
    for (let i = 0; i < all.length; i++)
      all[i] = rasters[i % rasters.length].data[Math.floor(i / rasters.length)];
    return Buffer.from(all.buffer);
  } finally {
    dataset.close();
  }
}

const cases = JSON.parse(readFileSync(join(folder, "cases.json")));

for (const { group, name, path, raw, code, message } of cases) {
  test(`${group}: ${name}`, async () => {
    const reading = readInterleaved(join(folder, path));
    if (raw) {
      assert.ok((await reading).equals(readFileSync(join(folder, raw))), "the samples differ");
      return;
    }
    await assert.rejects(reading, (error) => {
      assert.ok(error instanceof DeeptileError, error);
      assert.equal(error.code, code, error.message);
      assert.ok(error.message.includes(message), error.message);
      return true;
    });
  });
}

test("JPEG XR: damaged macroblocks leave the next tile unharmed", async () => {
  const { path, raw } = cases.find(({ name }) => name === "interleaved alpha");
  const [file, expected] = [path, raw].map((name) => readFileSync(join(folder, name)));
  const body = file.indexOf("WMPHOTO") + 40;
  for (let seed = 1; seed <= 60; seed++) {
    const damaged = Uint8Array.from(file);
    for (let i = 1; i <= 20; i++) damaged[body + ((seed * i * 7919) % (file.length - body))] = seed * i * 37;
    // The format has no checksum, so some damage decodes.
    await readInterleaved(damaged).catch((error) => assert.match(error.code, /^(corrupt|limit)$/));
    assert.ok((await readInterleaved(file)).equals(expected), `after damage ${seed}`);
  }
});
