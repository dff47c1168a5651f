// No-data values, masks, alpha, empty tiles and lookup tables, against what GDAL and OpenSlide read.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { PNG } from "pngjs";
import { assertPixels, countTasks, imageOf, imageOfPage, pageOf, renderAll } from "../support/pictures.js";
import { openFor, readAll, runFixture, workFolder } from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const folder = workFolder();
const { path, run } = folder;
const { cases, tables } = JSON.parse(runFixture(folder, "absent_files.py"));

const bytesOf = (text) => new Uint8Array(Buffer.from(text, "base64"));
const alphaOf = (rgba) => Uint8Array.from({ length: rgba.length / 4 }, (_, pixel) => rgba[pixel * 4 + 3]);

function renderLevel(image, level, view) {
  const { width, height } = image.levels[level];
  return renderAll(image, { level, width, height, ...view });
}

for (const { name, levels } of cases) {
  test(`as in GDAL: ${name}`, async (t) => {
    const { dataset, image } = await openFor(t, path(name));
    assert.equal(image.levels.length, levels.length);
    for (const [level, channels] of levels.entries()) {
      for (const [c, { stored, there }] of channels.entries()) {
        const { data, width, samples } = await readAll(image, { level, c });
        // Of NaN, the bits are free.
        assert.deepEqual([...data], [...new data.constructor(bytesOf(stored).buffer)]);

        const alpha = bytesOf(there).map((isThere) => isThere * 255);
        const view = { channels: [{ index: c }] };
        assert.deepEqual(alphaOf(await renderLevel(image, level, view)), alpha, `level ${level}`);
        const row = await renderAll(image, { ...view, level, x: 5, y: 9, width: width - 6, height: 1 });
        assert.deepEqual(alphaOf(row), alpha.slice(9 * width + 5, 10 * width - 1));

        const kept = Array.from(data, Number).filter((_, i) => alpha[Math.floor(i / samples)]);
        const { range, counts } = await image.histogram({ level, c });
        assert.deepEqual(range, [
          kept.reduce((a, b) => Math.min(a, b)),
          kept.reduce((a, b) => Math.max(a, b)),
        ]);
        assert.equal(
          counts.reduce((a, b) => a + b),
          kept.length,
        );
      }
    }
    assert.deepEqual(dataset.warnings, []);
  });
}

test("the automatic window leaves out no-data", async (t) => {
  const image = await imageOf(t, path("no-data-uint16-65535.tif"));
  assert.deepEqual((await image.defaultChannels())[0].window, [10, 109]);
});

test("a no-data value that is no number gets a warning", async (t) => {
  const { dataset, image } = await openFor(
    t,
    writeTiff([pageOf({ value: () => 0, tags: { 42113: "none" } })]),
  );
  assertPixels(await renderAll(image), () => [0, 0, 0]);
  assert.match(dataset.warnings.join(), /no-data value is no number/);
});

test("no-data values that differ from band to band get a warning", async (t) => {
  const { dataset, image } = await openFor(t, path("no-data-values-colour.tif"));
  assert.ok(alphaOf(await renderLevel(image, 0)).every((alpha) => alpha === 255));
  assert.match(dataset.warnings.join(), /NODATA_VALUES is not applied/);
});

const plainPage = (width, type, more) =>
  pageOf({ width, height: width, value: () => 90, tags: { 254: type }, ...more });
/** A mask that keeps the `share` of each row on the left. */
const maskPage = (width, type, share, more) =>
  plainPage(width, type, { value: (x) => (x < width * share ? 255 : 0), ...more });

async function assertShare(image, level, z, share) {
  const { width } = image.levels[level];
  assertPixels(await renderLevel(image, level, { z }), (i) =>
    i % width < width * share ? [90, 90, 90] : [0, 0, 0, 0],
  );
}

test("each plane of a stack has its own mask, wherever the masks lie", async (t) => {
  const [full, reduced] = [plainPage(64, 0), plainPage(32, 1)];
  const [first, second] = [maskPage(64, 4, 0.25), maskPage(64, 4, 0.5)];
  for (const [pages, shares] of [
    [
      [full, first, reduced, full, second, reduced],
      [0.25, 0.5],
    ],
    [
      [full, full, first, second, reduced, reduced],
      [0.25, 0.5],
    ],
    [
      [full, first, full, reduced, reduced],
      [0.25, 1],
    ],
    [
      [full, full, second, reduced, reduced],
      [1, 0.5],
    ],
    [[first, second].map((mask) => ({ ...full, subPages: [reduced, mask] })), [0.25, 0.5]],
  ]) {
    const image = await imageOf(t, writeTiff(pages));
    for (const level of [1, 0]) for (const z of [1, 0]) await assertShare(image, level, z, shares[z]);
  }
});

test("a mask is not applied to another image", async (t) => {
  const { dataset } = await openFor(t, writeTiff([plainPage(64, 0), maskPage(64, 4, 0.5), plainPage(40, 0)]));
  await assertShare(await dataset.image(1), 0, 0, 1);
});

test("stored values are read without the mask", async (t) => {
  const image = await imageOf(t, writeTiff([plainPage(32, 0), maskPage(32, 4, 0.5)]));
  const decodes = countTasks(t, "decode");
  assert.ok((await readAll(image)).data.every((value) => value === 90));
  assert.equal(decodes(), 1);
});

test("a mask that cannot be applied gets a warning", async (t) => {
  const huge = (type) => ({
    width: 16384,
    height: 16384,
    tile: 4096,
    chunks: Array(16).fill(null),
    tags: { 254: type },
  });
  for (const [pages, warning] of [
    [[plainPage(32, 0), maskPage(32, 4, 0.5, { compression: 9999 })], /mask is not applied.*9999/],
    [[plainPage(32, 0), maskPage(32, 4, 0.5, { height: 9 })], /mask of 32 x 9 pixels fits no image/],
    [[huge(0), huge(4), plainPage(32, 1)], /mask is not applied.*far larger/],
  ]) {
    const { dataset, image } = await openFor(t, writeTiff(pages));
    await assertShare(image, image.levels.length - 1, 0, 1);
    assert.match(dataset.warnings.join(), warning);
  }
});

test("alpha is the sample that ExtraSamples names", async (t) => {
  const colorAt = (i) =>
    [0, 31, 62].map((shift) => (((i % 150) * 3 + Math.floor(i / 150) * 7 + shift) % 100) + 10);
  for (const name of ["alpha-rgb.tif", "alpha-bands.tif"]) {
    const image = await imageOf(t, path(name));
    const channels = (await image.defaultChannels()).map((channel) => ({ ...channel, window: [0, 255] }));
    assertPixels(await renderAll(image, { channels }), (i) => [...colorAt(i), i % 150]);
  }
  const value = (_x, _y, sample) => [20, 40, 60, 7, 51, 9][sample];
  const page = { samples: 6, photometric: 2, value, tags: { 338: [0, 1, 0] } };
  assertPixels(await renderAll(await imageOfPage(t, page)), () => [100, 200, 255, 51]);
});

test("gdalwarp's alpha is opaque whatever the type", async (t) => {
  const { there } = cases[0].levels[0][0];
  for (const dtype of ["uint16", "int16", "int32", "uint32", "float32"]) {
    const rgba = await renderAll(await imageOf(t, path(`alpha-warped-${dtype}.tif`)));
    assert.deepEqual(
      alphaOf(rgba),
      bytesOf(there).map((isThere) => isThere * 255),
      dtype,
    );
  }
});

test("a colour in separate planes is absent only where all of its tiles are", async (t) => {
  const image = await imageOf(t, path("sparse-planes.tif"));
  assertPixels(await renderAll(image, { x: 31, width: 2, height: 1 }), [0, 34, 65, 255, 0, 0, 0, 0]);
});

/** A slide of smooth colours. `empty` has, for each level, what says that a tile has no bytes. */
function slideOf(sizes, empty) {
  return sizes.map(([width, height], level) => {
    const along = (at, size) => Math.round(((at + 0.5) / size) * 250);
    // Only averaging hides the chequers.
    const value = (x, y, sample) =>
      [along(x, width), along(y, height), level ? 120 : 100 + ((x + y) % 2) * 40][sample];
    return pageOf({
      width,
      height,
      samples: 3,
      photometric: 2,
      value,
      isAbsent: empty[level],
      description: "Aperio\nx|MPP = 1",
    });
  });
}

for (const sizes of [
  [
    [512, 384],
    [128, 96],
    [64, 48],
  ],
  [
    [515, 387],
    [128, 96],
    [53, 40],
  ],
]) {
  test(`empty tiles of Aperio levels are drawn as in OpenSlide: ${sizes.join(" ")}`, async (t) => {
    const empty = [undefined, (x, y) => x === 96 || y === 32, (x) => x === 32];
    writeFileSync(path("empty.svs"), writeTiff(slideOf(sizes, empty)));
    const image = await imageOf(t, path("empty.svs"));
    for (const level of [1, 2]) {
      const { width, height } = image.levels[level];
      run("openslide-write-png", "empty.svs", 0, 0, level, width, height, "region.png");
      const { data } = PNG.sync.read(readFileSync(path("region.png")));
      const rgba = await renderLevel(image, level);
      // OpenSlide lets the edge of the slide fade, so its alpha is no reference.
      assertPixels(rgba, (i) => [...data.subarray(i * 4, i * 4 + 3), 255], 5);
      const part = await renderAll(image, { level, x: 37, y: 33, width: 9, height: 1 });
      assertPixels(part, rgba.slice((33 * width + 37) * 4, (33 * width + 46) * 4));
      assert.deepEqual(
        [...(await readAll(image, { level, x: 33, y: 33, width: 1, height: 1 })).data],
        [0, 0, 0],
      );
    }
  });
}

test("what no Aperio level has stays transparent", async (t) => {
  const pages = slideOf(
    [
      [256, 128],
      [64, 32],
      [32, 16],
    ],
    [(x) => x >= 192, () => true, () => true],
  );
  const alpha = alphaOf(await renderLevel(await imageOf(t, writeTiff(pages)), 2));
  assert.deepEqual(
    alpha,
    alpha.map((_, i) => (i % 32 < 24 ? 255 : 0)),
  );
});

test("an empty Aperio tile is not drawn from a whole slide", async (t) => {
  const [small] = slideOf([[32, 32]], [() => true]);
  const chunks = Array(64 * 64).fill({ length: 256 * 256 * 3 });
  const image = await imageOf(
    t,
    layOutTiff([{ ...small, width: 16384, height: 16384, tile: 256, chunks }, small]),
  );
  const decodes = countTasks(t, "decode");
  assertPixels(await renderLevel(image, 1), () => [0, 0, 0, 0]);
  assert.equal(decodes(), 0);
});

for (const [dtype, table] of [
  ["uint16", "fire"],
  ["float32", "fire"],
  ["uint16", "magenta-ink"],
  ["uint16", "green"],
]) {
  test(`ImageJ's lookup table ${table} is spread over the display range of ${dtype}`, async (t) => {
    const image = await imageOf(t, path(`table-${dtype}-${table}.tif`));
    const channels = await image.defaultChannels();
    assert.equal(channels[0].color, table === "green" ? "#00ff00" : undefined);
    for (const view of [{}, { channels }])
      assertPixels(await renderAll(image, view), (i) => tables[table][i % 256]);
    assertPixels(await renderAll(image, { channels: [{ index: 0, color: "#ff0000" }] }), (i) => [
      i % 256,
      0,
      0,
    ]);
  });
}

for (const [name, first, second, paper] of [
  ["colors", "fire", "green", 0],
  ["inks", "magenta-ink", "cyan-ink", 255],
]) {
  test(`the channels of an ImageJ composite have their own lookup tables: ${name}`, async (t) => {
    const sum = (x) =>
      tables[first][x].map((light, i) => Math.min(light + tables[second][255 - x][i] - paper, 255));
    assertPixels(await renderAll(await imageOf(t, path(`tables-${name}.tif`))), (i) => sum(i % 256));
  });
}
