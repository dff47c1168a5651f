// Damaged, hostile and unsupported TIFFs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { open } from "../../dist/index.js";
import { assertPattern, openFor, patternPage, readAll } from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const withPage = (page, options) => writeTiff([patternPage(32, 32, page)], options);
const stack = (count, page) =>
  Array.from({ length: count }, (_, plane) => patternPage(32, 32, { plane, ...page }));

for (const [name, bytes, code, message] of [
  ["half a header", Buffer.from("II*\0\x08"), "corrupt", /truncated/],
  ["no directory", Buffer.from("II*\0\0\0\0\0"), "corrupt", /no directory/],
  ["a directory past the end", withPage().subarray(0, 500), "corrupt", /truncated/],
  ["a directory of no tags", Buffer.from("II*\0\x08\0\0\0\0\0\0\0\0\0"), "corrupt", /claims 0 tags/],
  ["no width", withPage({ tags: { 256: null } }), "corrupt", /size of 0/],
  ["tiles of no height", withPage({ tile: 16, tags: { 323: 0 } }), "corrupt", /size of 0/],
  ["a width of 2^32 - 1", withPage({ tags: { 256: 2 ** 32 - 1 } }), "limit", /side/],
  ["a million samples", withPage({ tags: { 277: 1e6 } }), "limit", /samples/],
  ["an unknown compression", withPage({ compression: 12345 }), "unsupported", /compression 12345/],
  ["JBIG", withPage({ compression: 34661 }), "unsupported", /JBIG/],
  ["complex samples", withPage({ bits: 64, tags: { 339: 6 } }), "unsupported", /complex/],
  ["5-6-5 samples", withPage({ samples: 3, tags: { 258: [5, 6, 5] } }), "unsupported", /differ in depth/],
  ["128-bit samples", withPage({ bits: 128 }), "unsupported", /128-bit/],
  ["planar YCbCr", withPage({ samples: 3, photometric: 6, tags: { 284: 2 } }), "unsupported", /YCbCr/],
]) {
  test(`${name} is refused on opening`, (t) => assert.rejects(openFor(t, bytes), { code, message }));
}

for (const [name, page, code, message] of [
  [
    "a tile of 2^60 bytes",
    { compression: 8, tile: 16, tags: { 322: 2 ** 30, 323: 2 ** 30 } },
    "limit",
    /limit/,
  ],
  [
    "an offset near 2^64",
    { tags: { 273: { type: "long8", values: [2n ** 64n - 9n] } } },
    "corrupt",
    /truncated/,
  ],
  ["no offsets", { tags: { 273: null } }, "corrupt", /where strip 0 is/],
  ["an unknown predictor", { compression: 8, tags: { 317: 34892 } }, "unsupported", /predictor 34892/],
]) {
  test(`${name} fails the read`, async (t) => {
    const { image } = await openFor(t, withPage(page, { bigTiff: true }));
    await assert.rejects(readAll(image), { code, message });
  });
}

test("a damaged, short or unlisted tile fails alone", async (t) => {
  const { chunks } = patternPage(32, 32, { tile: 16 });
  const packed = chunks.map((chunk) => deflateSync(chunk));
  for (const page of [
    { compression: 8, chunks: packed.with(3, new Uint8Array(40).fill(7)) },
    { chunks: chunks.with(3, chunks[3].subarray(9)) },
    { chunks: chunks.slice(0, 3) },
  ]) {
    const { image } = await openFor(t, withPage({ tile: 16, ...page }));
    await assert.rejects(image.readTile({ column: 1, row: 1 }), { code: "corrupt" });
    await assertPattern(image, { height: 16 });
  }
});

test("a truncated file gives the planes that it has", async (t) => {
  const file = layOutTiff(stack(6), { layout: "ifd-before-pixels" });
  const { dataset, image } = await openFor(t, file.slice(0, file.ifdOffsets[3] + 500));
  assert.equal(image.sizeZ, 4);
  assert.match(dataset.warnings.join(), /first 4 page.*truncated/);
  await assertPattern(image, { z: 2 }, { plane: 2 });
  await assert.rejects(readAll(image, { z: 3 }), { code: "corrupt", message: /truncated/ });
});

test("so does one whose description counts more", async (t) => {
  for (const description of ['{"shape": [6, 32, 32]}', "ImageJ=1.54f\nimages=6\nslices=6\n"]) {
    const file = layOutTiff(stack(6, { description }));
    const { dataset, image } = await openFor(t, file.slice(0, file.ifdOffsets[4]));
    assert.equal(image.sizeZ, 4);
    assert.match(dataset.warnings.join(), /truncated/);
    await assertPattern(image, { z: 3 }, { plane: 3 });
  }
});

test("an ImageJ file that has lost its last IFDs gives the whole planes before the cut", async (t) => {
  const [first, ...others] = stack(6);
  const chunks = [Buffer.concat([first, ...others].map((page) => page.chunks[0]))];
  const page = {
    ...first,
    chunks,
    description: "ImageJ=1.54f\nimages=6\nchannels=2\nframes=3\n",
    tags: { 279: 1024 },
  };
  const { dataset, image } = await openFor(
    t,
    writeTiff([page], { layout: "ifds-at-start" }).subarray(0, -2500),
  );
  assert.deepEqual([image.channels.length, image.sizeT], [2, 2]);
  assert.match(dataset.warnings.join(), /counts 6 planes, but the file holds 3/);
  await assertPattern(image, { t: 1 }, { plane: 2 });
  await assert.rejects(readAll(image, { t: 1, c: 1 }), { code: "corrupt", message: /truncated/ });
});

test("a loop of IFDs ends the chain, with a warning", async (t) => {
  const pages = stack(3);
  const { dataset, image } = await openFor(t, writeTiff(pages.with(2, { ...pages[2], next: 1 })));
  assert.equal(image.sizeZ, 3);
  assert.match(dataset.warnings.join(), /loop/);
});

test("a SubIFD, an EXIF IFD or a description that is not there costs only itself", async (t) => {
  const tags = { 270: { type: "ascii", values: Buffer.from("lost text"), count: 1e6 }, 330: 1e6, 34665: 1e6 };
  const { dataset, image } = await openFor(t, withPage({ tags }));
  await assertPattern(image);
  assert.equal((await dataset.metadata()).tiff.exif, undefined);
  assert.match(dataset.warnings.join(), /tag 270.*directory at byte 1000000/s);
});

test("a chain of more IFDs than the limit is refused", async (t) => {
  const count = 2 ** 20 + 1;
  const bytes = Buffer.alloc(8 + count * 18);
  bytes.write("II*\0\x08", "latin1");
  for (let at = 8; at < bytes.length; at += 18) {
    bytes.writeUInt16LE(1, at);
    bytes.writeUInt32LE(at + 18 < bytes.length ? at + 18 : 0, at + 14);
  }
  await assert.rejects(openFor(t, bytes), { code: "limit", message: /directories/ });
});

test("24-bit integers, whose byte order writers disagree on, come with a warning", async (t) => {
  const dataset = await open(
    writeTiff([{ width: 1, height: 1, bits: 24, chunks: [Uint8Array.of(1, 2, 3)] }]),
  );
  t.after(() => dataset.close());
  const { data } = await (await dataset.image()).readTile({ column: 0, row: 0 });
  assert.deepEqual(data, Uint32Array.of(0x010203));
  assert.match(dataset.warnings.join(), /24-bit integers/);
});
