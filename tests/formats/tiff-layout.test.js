// Which images a TIFF holds, and the liberties that writers take with its tags.
import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import {
  assertClose,
  assertPattern,
  levelSizes,
  openFor,
  patternBox,
  patternPage,
  readAll,
  roles,
} from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const REDUCED = { 254: 1 };
const tiled = (width, height, page) => patternPage(width, height, { tile: 16, ...page });
const rational = (numerator, denominator = 1) => ({ type: "rational", values: [numerator, denominator] });

async function structure(t, pages) {
  const { dataset } = await openFor(t, writeTiff(pages));
  const images = await Promise.all(dataset.images.map((_, index) => dataset.image(index)));
  return images.map((image, i) => `${roles(dataset)[i]} ${levelSizes(image).join(" ")} z${image.sizeZ}`);
}

for (const [name, pages, expected] of [
  ["halving rounded up", [tiled(65, 33), tiled(33, 17), tiled(17, 9)], ["main 65,33 33,17 17,9 z1"]],
  ["halving rounded down", [tiled(65, 33), tiled(32, 16), tiled(16, 8)], ["main 65,33 32,16 16,8 z1"]],
  [
    "marked levels in any order",
    [tiled(100, 50), tiled(20, 10, { tags: REDUCED }), tiled(60, 30, { tags: REDUCED })],
    ["main 100,50 60,30 20,10 z1"],
  ],
  [
    "a pyramid for each plane",
    [tiled(64, 32), tiled(32, 16), tiled(64, 32), tiled(32, 16)],
    ["main 64,32 32,16 z2"],
  ],
  ["unrelated sizes", [tiled(64, 32), tiled(20, 40), tiled(64, 32)], ["main 64,32 z2", "main 20,40 z1"]],
  ["other samples", [tiled(64, 32), tiled(32, 16, { samples: 3 })], ["main 64,32 z1", "main 32,16 z1"]],
  [
    "a level that lacks planes",
    [tiled(64, 32), tiled(64, 32), tiled(32, 16)],
    ["main 64,32 z2", "main 32,16 z1"],
  ],
  [
    "a thumbnail between levels",
    [tiled(60, 30), patternPage(20, 10, { tags: REDUCED }), tiled(30, 15)],
    ["main 60,30 30,15 z1", "thumbnail 20,10 z1"],
  ],
  [
    "an unmarked thumbnail between levels",
    [tiled(81, 43), patternPage(9, 5), tiled(20, 10), tiled(5, 2)],
    ["main 81,43 20,10 5,2 z1", "thumbnail 9,5 z1"],
  ],
  [
    "a thumbnail first",
    [patternPage(8, 8, { tags: REDUCED }), patternPage(40, 30)],
    ["main 40,30 z1", "thumbnail 8,8 z1"],
  ],
  [
    "a thumbnail after each plane",
    [0, 1].flatMap(() => [patternPage(40, 30), patternPage(8, 8, { tags: REDUCED })]),
    ["main 40,30 z2", "thumbnail 8,8 z2"],
  ],
  [
    "a label",
    [tiled(64, 32), patternPage(32, 16, { description: "Label" })],
    ["main 64,32 z1", "label 32,16 z1"],
  ],
  [
    "a label and a macro that are named under the writer's line",
    [
      tiled(64, 32),
      patternPage(9, 9, { description: "Motic V1.0.0\nlabel 9x9", tags: REDUCED }),
      patternPage(21, 7, { description: "Motic V1.0.0\nmacro 21x7", tags: { 254: 9 } }),
    ],
    ["main 64,32 z1", "label 9,9 z1", "macro 21,7 z1"],
  ],
  [
    "a thumbnail and levels in SubIFDs",
    [tiled(60, 30, { subPages: [patternPage(20, 10), tiled(15, 8), tiled(30, 15)] })],
    ["main 60,30 30,15 15,8 z1", "thumbnail 20,10 z1"],
  ],
]) {
  test(`images: ${name}`, async (t) => assert.deepEqual(await structure(t, pages), expected));
}

const box = { width: 40, height: 30 };
const strips = [0, 1, 2].map((i) => patternBox({ width: 40, height: 10, y: i * 10 }));
for (const [name, page] of [
  ["unsorted tags", { reverseTags: true }],
  ["a second ImageWidth", { moreTags: [[256, 7]] }],
  [
    "odd types",
    {
      tags: { 256: { type: "byte", values: [40] }, 257: { type: "slong", values: [30] } },
      offsetType: "short",
    },
  ],
  [
    "one BitsPerSample for three",
    { samples: 3, chunks: [patternBox({ ...box, samples: 3 })], tags: { 258: 8 } },
  ],
  ["only the needed tags", { tags: { 259: null, 262: null, 277: null, 278: null, 279: null } }],
  ["RowsPerStrip of 2^32 - 1", { rowsPerStrip: 2 ** 32 - 1 }],
  ["StripByteCounts of 0", { tags: { 279: 0 } }],
  [
    "compressed strips without byte counts",
    {
      compression: 8,
      rowsPerStrip: 10,
      chunks: strips.map((strip) => deflateSync(strip)),
      tags: { 279: null },
    },
  ],
  [
    "a byte count past the end",
    { compression: 8, chunks: [deflateSync(patternBox(box))], tags: { 279: 1e6 } },
  ],
  [
    "an unneeded tag past the end",
    { tags: { 315: { type: "ascii", values: Buffer.from("someone"), count: 1e9 } } },
  ],
  ["a Predictor that an LSM file does not mean", { tags: { 317: 2, 34412: new Uint8Array(8) } }],
]) {
  test(`tags: ${name}`, async (t) => {
    const { dataset, image } = await openFor(t, writeTiff([patternPage(40, 30, page)]));
    assert.deepEqual(levelSizes(image), [[40, 30]]);
    await assertPattern(image);
    assert.equal((await dataset.metadata()).tiff.bitsPerSample, 8);
  });
}

test("a predictor applies to uncompressed rows too, with a warning", async (t) => {
  const page = { width: 4, height: 1, chunks: [Uint8Array.of(5, 1, 1, 255)], tags: { 317: 2 } };
  const { dataset, image } = await openFor(t, writeTiff([page]));
  assertClose((await readAll(image)).data, [5, 6, 7, 6]);
  assert.match(dataset.warnings.join(), /Predictor/);
});

test("subsampled YCbCr becomes RGB, by its ReferenceBlackWhite", async (t) => {
  const reference = {
    type: "rational",
    values: [16, 235, 128, 240, 128, 240].flatMap((value) => [value, 1]),
  };
  const page = { width: 2, height: 2, samples: 3, photometric: 6, tags: { 532: reference } };
  const { image } = await openFor(
    t,
    writeTiff([{ ...page, chunks: [Uint8Array.of(16, 235, 235, 16, 128, 128)] }]),
  );
  assertClose(
    (await readAll(image)).data,
    [0, 255, 255, 0].flatMap((value) => [value, value, value]),
  );
});

for (const [kind, expected] of [
  [1, [128, 64, 0, 128]],
  [2, [64, 32, 0, 128]],
  [0, [64, 32, 0, 255]],
]) {
  test(`ExtraSamples ${kind}`, async (t) => {
    const page = {
      width: 1,
      height: 1,
      samples: 4,
      chunks: [Uint8Array.of(64, 32, 0, 128)],
      tags: { 338: kind },
    };
    const { image } = await openFor(t, writeTiff([page]));
    assertClose((await image.renderRegion({ x: 0, y: 0, width: 1, height: 1 })).data, expected, 1);
  });
}

test("a palette of 8-bit colours is scaled", async (t) => {
  const page = { width: 2, height: 1, bits: 1, photometric: 3, chunks: [Uint8Array.of(0x40)] };
  const { image } = await openFor(t, writeTiff([{ ...page, tags: { 320: [255, 0, 0, 100, 0, 200] } }]));
  assertClose(
    (await image.renderRegion({ x: 0, y: 0, width: 2, height: 1 })).data,
    [255, 0, 0, 255, 0, 100, 200, 255],
  );
});

test("Orientation is reported and not applied", async (t) => {
  const { image } = await openFor(t, writeTiff([patternPage(40, 30, { tags: { 274: 6 } })]));
  assert.equal(image.orientation, 6);
  await assertPattern(image);
});

test("a resolution gives a pixel size only if it looks measured", async (t) => {
  const sizeAt = async (resolution, unit) => {
    const tags = { 282: resolution, 283: resolution, 296: unit };
    return (await openFor(t, writeTiff([patternPage(4, 4, { tags })]))).image.pixelSize?.x;
  };
  assert.equal(await sizeAt(rational(50800), 2), 0.5);
  assert.equal(await sizeAt(rational(100), 3), 100);
  for (const [resolution, unit] of [
    [rational(300), 2],
    [rational(2835, 100), 3],
    [rational(9000), 1],
    [rational(1, 0), 3],
  ]) {
    assert.equal(await sizeAt(resolution, unit), undefined);
  }
});

test("tiles, tables and IFDs past 4 GiB", async (t) => {
  const pages = [tiled(64, 48, { gap: 5 * 2 ** 30 }), tiled(32, 24, { gap: 2 ** 40, plane: 1 })];
  const { image } = await openFor(t, layOutTiff(pages, { bigTiff: true, bigEndian: true }));
  await assertPattern(image);
  await assertPattern(image, { level: 1 }, { plane: 1 });
});

/** A Store of one uncompressed strip, whose bytes are made up as they are read. */
function hugeStrip(width, height) {
  const page = {
    width,
    height,
    chunks: [{ length: width * height }],
    tags: { 279: { type: "long8", values: [width * height] } },
  };
  const file = layOutTiff([page], { bigTiff: true, layout: "ifds-at-start" });
  const start = file.parts.at(-1).offset;
  return {
    bytesRead: 0,
    read(key, range) {
      const bytes = file.read(key, range);
      this.bytesRead += bytes.length;
      for (let i = Math.max(0, start - range.offset); i < bytes.length; i++) {
        const at = range.offset + i - start;
        bytes[i] = ((at % width) * 3 + Math.floor(at / width) * 7) % 251;
      }
      return bytes;
    },
  };
}

for (const [width, height, mostBytes] of [
  [6000, 900_000, 1.5e6],
  [500_000, 20_000, 1e6],
]) {
  test(`one strip of ${width} x ${height} is read by range, and gets the advice to make a pyramid`, async (t) => {
    const store = hugeStrip(width, height);
    const { dataset, image } = await openFor(t, store);
    await assertPattern(image, { x: width - 2500, y: height - 107, width: 2500, height: 100 });
    assert.ok(store.bytesRead < mostBytes, `${store.bytesRead} bytes`);
    assert.match(dataset.warnings.join(), /no pyramid.*vips tiffsave .*--pyramid/);
  });
}

test("only a wide gap between large levels gets that advice", async (t) => {
  const warningsWith = async (...sides) => {
    const level = (side) => ({ width: side, height: side, tile: 4096, chunks: [null], tags: REDUCED });
    return (await openFor(t, writeTiff(sides.map(level)))).dataset.warnings.join();
  };
  assert.equal(await warningsWith(64000, 16000, 4000), "");
  assert.match(await warningsWith(64000, 2000), /wide gap.*vips tiffsave/);
  assert.match(await warningsWith(64000, 32000), /ends too soon.*vips tiffsave/);
});

test("an OME-TIFF gets it too", async (t) => {
  const sizes = 'SizeX="9000" SizeY="9000" SizeZ="1" SizeC="1" SizeT="1"';
  const pixels = `<Pixels DimensionOrder="XYZCT" Type="uint8" ${sizes}><TiffData/></Pixels>`;
  const description = `<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image>${pixels}</Image></OME>`;
  const { dataset } = await openFor(
    t,
    writeTiff([{ width: 9000, height: 9000, chunks: [null], description }]),
  );
  assert.equal(dataset.format, "ome-tiff");
  assert.match(dataset.warnings.join(), /no pyramid.*vips tiffsave/);
});

test("an ImageJ stack of 12 GiB with a single IFD", async (t) => {
  const description = "ImageJ=1.54f\nimages=3072\nslices=3072\nunit=\\u00B5m\n";
  const page = {
    width: 2048,
    height: 2048,
    description,
    chunks: [{ length: 2 ** 22 }],
    tags: { 282: rational(4) },
  };
  const file = layOutTiff([page], { bigEndian: true, layout: "ifds-at-start" });
  const start = file.parts.at(-1).offset;
  file.parts.push({
    offset: start + 3071 * 2 ** 22,
    bytes: patternBox({ width: 2048, height: 2, plane: 3071 }),
  });
  file.length = start + 3072 * 2 ** 22;
  const { image } = await openFor(t, file);
  assert.deepEqual([image.sizeZ, image.pixelSize], [3072, { x: 0.25, y: 0.25, z: 1 }]);
  await assertPattern(image, { z: 3071, height: 2 }, { plane: 3071 });
});

test("an ImageJ description does not make interleaved pages contiguous", async (t) => {
  const description = "ImageJ=\nimages=6\nchannels=2\nframes=3\n";
  const pages = [0, 1, 2, 3, 4, 5].map((plane) => patternPage(20, 10, { plane, description }));
  const { image } = await openFor(t, writeTiff(pages));
  await assertPattern(image, { c: 1, t: 2 }, { plane: 5 });
});

test("the `offsets` option is used if it is right, and ignored with a warning if not", async (t) => {
  const description = "ImageJ=\nimages=60\n";
  const pages = Array.from({ length: 60 }, (_, plane) =>
    patternPage(8, 8, { plane, description, gap: 1e7 + ((plane * plane * 7919) % 1e6) * 10 }),
  );
  const file = layOutTiff(pages);
  const { ifdOffsets } = file;
  const read = async (offsets) => {
    let requests = 0;
    const { dataset, image } = await openFor(t, file, { offsets, onProgress: (now) => ({ requests } = now) });
    await assertPattern(image, { z: 40 }, { plane: 40 });
    return { requests, warnings: dataset.warnings.join() };
  };
  const right = await read(ifdOffsets);
  assert.ok(right.requests < 15 && !right.warnings, JSON.stringify(right));
  const swapped = ifdOffsets.with(40, ifdOffsets[41]).with(41, ifdOffsets[40]);
  for (const wrong of [swapped, ifdOffsets.toSpliced(20, 1), ifdOffsets.map((offset) => offset + 2)]) {
    assert.match((await read(wrong)).warnings, /offsets.*ignored/);
  }
});
