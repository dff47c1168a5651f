import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { imageOf } from "../support/pictures.js";

const folder = mkdtempSync(join(tmpdir(), "deeptile-light-"));
after(() => rmSync(folder, { recursive: true }));
const writer = fileURLToPath(new URL("../fixtures/light_codecs.py", import.meta.url));
const cases = JSON.parse(execFileSync("/usr/bin/python3", [writer, folder]));

for (const [tiff, values] of Object.entries(cases)) {
  test(`${tiff} reads back exactly`, async (t) => {
    const image = await imageOf(t, join(folder, tiff));
    const { data } = await image.readRegion({ x: 0, y: 0, width: image.width, height: image.height });
    assert.ok(readFileSync(join(folder, values)).equals(new Uint8Array(data.buffer)));
  });
}
