import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { PNG } from "pngjs";
import {
  assertPattern,
  levelSizes,
  openFor,
  patternBox,
  readAll,
  roles,
  runFixture,
  workFolder,
} from "../support/tiff-checks.js";
import { layOutTiff, pyramidPages, tilesOf, writeTiff } from "../support/tiff-writer.js";

const folder = workFolder();
runFixture(folder, "slide_pictures.py");
const [jpeg, jpeg422] = ["small.jpg", "small-422.jpg"].map((name) => readFileSync(folder.path(name)));

const ZIF = { bigTiff: true, layout: "zif-converter" };
const JPEG = { samples: 3, compression: 7, photometric: 6 };
const PNG_TILES = { samples: 3, compression: 34933 };

function png(box) {
  const data = patternBox({ ...box, samples: 3 });
  return PNG.sync.write({ ...box, data }, { colorType: 2, inputColorType: 2, inputHasAlpha: false });
}

function pngPage(width, height, { plane = 0, ...page } = {}) {
  const chunks = tilesOf(width, height, 64, (x, y, w, h) => png({ x, y, width: w, height: h, plane }));
  return { ...PNG_TILES, width, height, tile: 64, chunks, ...page };
}

const jpegPyramid = (page) =>
  pyramidPages({ ...JPEG, width: 201, height: 131, tile: 64, chunk: () => jpeg, ...page });
const zifFacts = async (t, pages, options = ZIF) =>
  (await (await openFor(t, writeTiff(pages, options))).dataset.metadata()).zif;

test("a pyramid with cropped edge tiles, as the converter writes it", async (t) => {
  const chunk = (plane, x, y, width, height) => png({ x, y, width, height, plane });
  const pages = pyramidPages({ ...PNG_TILES, width: 201, height: 131, tile: 64, chunk, round: Math.floor });
  const { dataset, image } = await openFor(t, writeTiff(pages, ZIF));
  assert.equal(dataset.format, "zif");
  assert.deepEqual(levelSizes(image), [
    [201, 131],
    [100, 65],
    [50, 32],
  ]);
  for (const level of [0, 1, 2]) await assertPattern(image, { level }, { plane: level });
});

test("pages of one size are time points, and ImageDepth is z", async (t) => {
  const pages = [0, 2, 4].map((plane) => {
    const chunks = [plane, plane + 1].flatMap((each) => pngPage(70, 30, { plane: each }).chunks);
    return pngPage(70, 30, { chunks, tags: { 32997: 2, 32998: 1 } });
  });
  const { image } = await openFor(t, writeTiff(pages, ZIF));
  assert.deepEqual([image.sizeT, image.sizeZ], [3, 2]);
  await assertPattern(image, { t: 2, z: 1 }, { plane: 5 });
});

test("any other chain is a collection, where each image may have a thumbnail", async (t) => {
  const subPages = [
    { ...PNG_TILES, width: 20, height: 10, chunks: [png({ width: 20, height: 10, plane: 9 })] },
  ];
  const pages = [
    pngPage(40, 20, { subPages }),
    pngPage(40, 20, { plane: 1, subPages }),
    pngPage(20, 10, { plane: 2 }),
  ];
  const { dataset } = await openFor(t, writeTiff(pages, ZIF));
  assert.deepEqual(roles(dataset), ["main", "main", "main", "thumbnail", "thumbnail"]);
  for (const [index, plane] of [0, 1, 2, 9, 9].entries())
    await assertPattern(await dataset.image(index), {}, { plane });
});

test("a classic or big-endian TIFF, or one with JPEGTables, is not a ZIF", async (t) => {
  for (const [page, options] of [
    [{}, {}],
    [{}, { ...ZIF, bigEndian: true }],
    [{ tags: { 347: new Uint8Array(9) } }, ZIF],
  ]) {
    assert.equal((await openFor(t, writeTiff(jpegPyramid(page), options))).dataset.format, "tiff");
  }
});

const [base, ...levels] = jpegPyramid();
const withoutJfif = Buffer.concat([jpeg.subarray(0, 2), jpeg.subarray(20)]);
const thumbnail = { width: 5000, height: 1, chunks: [new Uint8Array(5000)] };
for (const [name, pages, profile, violations, options] of [
  ["JPEG", jpegPyramid(), "baseline", []],
  ["PNG", [pngPage(70, 30)], "baseline", []],
  ["levels in SubIFDs", [{ ...base, subPages: levels }], "advanced", [/^Baseline only: levels/]],
  ["JPEG XR", jpegPyramid({ compression: 34934 }), "advanced", [/^Baseline only: tiles/]],
  ["rounding down", jpegPyramid({ round: Math.floor }), "none", [/rounded up/]],
  ["4:2:2", jpegPyramid({ chunk: () => jpeg422 }), "none", [/4:2:0/]],
  ["no JFIF marker", jpegPyramid({ chunk: () => withoutJfif }), "none", [/JFIF/]],
  ["tiles of 40", jpegPyramid({ tile: 40 }), "none", [/multiples of 16/]],
  ["a raw, wide thumbnail", [{ ...base, subPages: [thumbnail] }], "none", [/thumbnail must be JPEG/, /4096/]],
  [
    "an ordinary TIFF",
    [{ width: 1, height: 1, samples: 2, bits: 16, chunks: [new Uint8Array(4)] }],
    "none",
    [/little-endian/, /BigTIFF/, /in tiles/, /8 bits/, /1 or 3/, /34712/, /^Baseline only/],
    { bigEndian: true },
  ],
]) {
  test(`conformance: ${name}`, async (t) => {
    const zif = await zifFacts(t, pages, options);
    assert.equal(zif.profile, profile);
    assert.equal(zif.violations.length, violations.length, zif.violations.join("\n"));
    for (const [i, rule] of violations.entries()) assert.match(zif.violations[i], rule);
  });
}

test("the registries and the private tags", async (t) => {
  const tags = {
    271: "2",
    272: 17,
    305: "99",
    51159: Buffer.from("<wsi/>"),
    51160: Uint8Array.of(0, 1, 2, 255),
  };
  assert.deepEqual(await zifFacts(t, jpegPyramid({ tags })), {
    profile: "baseline",
    violations: [],
    make: { code: 2, name: "Zoomify" },
    model: { code: 17, name: "Huron Digital Pathology" },
    software: { code: 99 },
    metadata: "<wsi/>",
    annotations: { base64: "AAEC/w==" },
  });
});

test("EXIF", async (t) => {
  const exif = {
    width: 1,
    height: 1,
    tags: { 33434: { type: "rational", values: [1, 250] }, 36867: "2020:01:02 03:04:05", 50000: [1, 2] },
  };
  const pagesWith = (offset) => [
    { ...base, next: null, tags: { 34665: { type: "long8", values: [offset] } } },
    exif,
  ];
  const { dataset } = await openFor(
    t,
    writeTiff(pagesWith(layOutTiff(pagesWith(0), ZIF).ifdOffsets[1]), ZIF),
  );
  const found = (await dataset.metadata()).tiff.exif;
  assert.deepEqual(
    [found.ExposureTime, found.DateTimeOriginal, found[50000]],
    [0.004, "2020:01:02 03:04:05", [1, 2]],
  );
});

/** Counts sequential round trips: a read is one deeper than the deepest that was answered before it began. */
function countingStore(file) {
  return {
    roundTrips: 0,
    bytes: 0,
    async read(key, range) {
      const depth = this.roundTrips + 1;
      await new Promise((resolve) => setTimeout(resolve, 5));
      const bytes = file.read(key, range);
      this.roundTrips = Math.max(this.roundTrips, depth);
      this.bytes += bytes.length;
      return bytes;
    },
  };
}

test("the first screen of 100,000 x 100,000 pixels takes 3 round trips, and any other place 2 more", async (t) => {
  const tile = png({ width: 256, height: 256 });
  const unread = { length: 20_000 };
  const chunk = (level, x, y) => (level === 6 || (level === 0 && x >= 99_584 && y >= 99_584) ? tile : unread);
  const description = "Created by Objective Pathology Services";
  const pages = pyramidPages({
    ...PNG_TILES,
    width: 1e5,
    height: 1e5,
    tile: 256,
    chunk,
    description,
    round: Math.floor,
  });
  const store = countingStore(layOutTiff(pages, ZIF));

  const { dataset, image } = await openFor(t, store);
  assert.deepEqual([dataset.format, image.levels.length, dataset.warnings], ["zif", 10, []]);
  await readAll(image, { level: 6 });
  assert.equal(store.roundTrips, 3);
  assert.ok(store.bytes - 49 * tile.length < 300_000, `${store.bytes} bytes`);

  store.bytes = 0;
  await assertPattern(image, { x: 99_840, y: 99_840, width: 160, height: 160 }, { x: 0, y: 0 });
  assert.equal(store.roundTrips, 5);
  assert.ok(store.bytes - tile.length < 30_000, `${store.bytes} bytes`);
});
