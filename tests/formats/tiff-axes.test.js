// The axes that each writer states, with tifffile as the judge of those that it reads.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { markAt, markedPage, marksOf } from "../support/ome-writer.js";
import {
  assertPattern,
  axisSizes,
  bandDigests,
  levelSizes,
  mainImages,
  openFor,
  patternPage,
  roles,
  runFixture,
  workFolder,
} from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const folder = workFolder();
const cases = JSON.parse(runFixture(folder, "stacks.py"));
runFixture(folder, "slides.py");
const openNamed = (t, name) => openFor(t, folder.path(name));

for (const [name, expected] of Object.entries(cases)) {
  test(`${name} has the planes that tifffile reads`, async (t) => {
    const { dataset } = await openNamed(t, name);
    const images = await mainImages(dataset);
    const read = await Promise.all(
      images.map(async (image) => ({ sizes: axisSizes(image), planes: await bandDigests(image) })),
    );
    assert.deepEqual(read, expected);
    assert.equal(dataset.format, name.startsWith("imagej") ? "imagej" : "tiff");
    assert.match(dataset.warnings.join(), name.includes("phases") ? /axis H .* shown along t/ : /^$/);
  });
}

/** `count` pages marked from 1 on, of which the first has the members of `first`. */
function marked(count, first, { options, ...each } = {}) {
  const pages = Array.from({ length: count }, (_, i) =>
    markedPage(i + 1, { ...each, ...(i === 0 && first) }),
  );
  return writeTiff(pages, options);
}

test("instruments give their scale", async (t) => {
  for (const [name, z] of [
    ["three-dyes.lsm", 2],
    ["fluoview.tif", 2],
    ["depths.stk", 1.5],
    ["times.stk"],
    ["one-dye.lsm"],
  ]) {
    assert.deepEqual((await openNamed(t, name)).image.pixelSize, { x: 0.25, y: 0.5, ...(z && { z }) }, name);
  }
  assert.deepEqual((await openNamed(t, "ventana.bif")).image.pixelSize, { x: 0.465, y: 0.465 });
});

test("an LSM's channels have their own names and colours, though its pages are tagged RGB", async (t) => {
  const { dataset, image } = await openNamed(t, "positions.lsm");
  assert.deepEqual(roles(dataset), ["main", "main", "thumbnail"]);
  const colors = ["#0000ff", "#00ff00", "#ff0000", "#ff00ff"];
  assert.deepEqual(
    image.channels,
    colors.map((color, c) => ({ name: `Ch${c}`, color })),
  );
  const view = { channels: [{ index: 0, window: [0, 255] }], x: 0, y: 0, width: 1, height: 1 };
  assert.deepEqual([...(await image.renderRegion(view)).data], [0, 0, await markAt(image), 255]);
});

/** The tag of an LSM with pages of 4 x 3 pixels. */
function lsmTags({ z = 1, c = 1, t = 1, positions = 1 }) {
  const record = new Uint32Array(116);
  record.set([0x0400494c, 464, 4, 3, z, c, t]);
  record[66] = positions;
  return { 34412: new Uint8Array(record.buffer) };
}

test("an LSM points to the depths of two channels, and counts compressed bytes as if they were not", async (t) => {
  const packed = (value) => Uint8Array.from({ length: 24 }, (_, i) => (i % 2 ? value : 0));
  const page = { width: 4, height: 3, samples: 2, compression: 32773, chunks: [packed(7), packed(9)] };
  const tags = { ...lsmTags({ c: 2 }), 258: [8, 8, 8], 279: [12, 12], 284: 2 };
  const bytes = Buffer.from(writeTiff([{ ...page, tags }]));
  bytes[bytes.indexOf(Uint8Array.of(2, 1, 3, 0, 3, 0)) + 4] = 2;
  const { image } = await openFor(t, bytes);
  assert.deepEqual(await marksOf(image), [7, 9]);
  assert.equal(await markAt(image, { c: 1, x: 3, y: 2 }), 9);
});

test("the offsets of an LSM past 4 GiB start again, in the order in which its planes were taken", async (t) => {
  const taken = [0, 3, 1, 4, 2, 5];
  const pages = taken.map((page) => markedPage(page + 1, { gap: 1.5e9, next: taken.indexOf(page + 1) }));
  pages[0].tags = lsmTags({ t: 3, positions: 2 });
  const { dataset } = await openFor(t, layOutTiff(pages, { layout: "ifds-at-start" }));
  assert.deepEqual(await Promise.all((await mainImages(dataset)).map((image) => marksOf(image))), [
    [1, 2, 3],
    [4, 5, 6],
  ]);
});

test("Indica's floats, channels and levels are where its XML lists them", async (t) => {
  const { dataset, image } = await openNamed(t, "indica.tif");
  assert.deepEqual(
    [image.dtype, levelSizes(image), dataset.warnings],
    [
      "float32",
      [
        [200, 150],
        [100, 75],
      ],
      [],
    ],
  );
  assert.deepEqual(
    [await marksOf(image), await marksOf(image, 1)],
    [
      [0.5, 10.5],
      [1.5, 11.5],
    ],
  );
  assert.deepEqual(image.channels, [
    { name: "DAPI", color: "#0000ff", window: [0, 30] },
    { name: "Cy5", color: "#ff0000", window: [1, 9] },
  ]);
});

test("an NDTiff without its index has the planes of the one file, where its pages put them", async (t) => {
  const { dataset, image } = await openFor(t, readFileSync(folder.path("ndtiff/a_NDTiffStack.tif")));
  assert.deepEqual(
    dataset.images.map(({ name }) => name),
    ["position 0", "position 1"],
  );
  assert.deepEqual(
    image.channels.map(({ name }) => name),
    ["FITC", "DAPI"],
  );
  assert.deepEqual(await bandDigests(image), cases["ndtiff/a_NDTiffStack.tif"][0].planes.slice(0, 6));
  assert.match(dataset.warnings.join(), /NDTiff.index/);
});

const VOLUMES = [
  "SI.hChannels.channelSave = 2",
  "SI.hFastZ.discardFlybackFrames = true",
  "SI.hFastZ.enable = true",
  "SI.hFastZ.numDiscardFlybackFrames = 1",
  "SI.hStackManager.framesPerSlice = 1",
  "SI.hStackManager.numSlices = 3",
].join("\n");
const imagej = (...fields) => ({ description: ["ImageJ=1.54f", ...fields].join("\n") });
const HYPERSTACK = imagej("images=6", "channels=2", "frames=3");

// The first page, how many there are, the sizes along t, c and z, the marks with z fastest, and the warning.
for (const [name, [first, count, sizes, marks, warning = /^$/]] of Object.entries({
  "ScanImage's volumes without their flyback": [{ tags: { 305: VOLUMES } }, 8, [2, 1, 3], [1, 2, 3, 5, 6, 7]],
  "a ScanImage file that ends early": [
    { tags: { 305: VOLUMES } },
    5,
    [2, 1, 3],
    [1, 2, 3, 5, "corrupt", "corrupt"],
    /ends in the middle/,
  ],
  "a ScanImage file that starts late": [
    { description: "frameNumbers = 3", tags: { 305: VOLUMES } },
    4,
    [4, 1, 1],
    [1, 2, 3, 4],
    /starts in the middle/,
  ],
  "ScanImage 3": [
    {
      description:
        "state.acq.numberOfChannelsSave=2\rstate.acq.numberOfFrames=1\rstate.acq.numberOfZSlices=2\r",
    },
    4,
    [1, 2, 2],
    [1, 3, 2, 4],
  ],
  "a writer whose axes are not read": [
    { tags: { 50288: "MC TIFF 4.0" } },
    2,
    [1, 1, 2],
    [1, 2],
    /Image-Pro .* not read/,
  ],
  "one picture of such a writer": [{ tags: { 50288: "MC TIFF 4.0" } }, 1, [1, 1, 1], [1]],
  "a page that FLIMage packed": [
    { description: "FLIMimage parameters\nState.Acq.nChannels = 2;" },
    1,
    [1, 1, 1],
    [1],
    /FLIMage .* not read/,
  ],
  "an STK whose planes are not there": [
    { tags: { 33629: { type: "rational", values: Array(60).fill(1) } } },
    1,
    [1, 1, 1],
    [1],
    /counts 30 planes/,
  ],
  "whole time points of a hyperstack": [
    HYPERSTACK,
    4,
    [2, 2, 1],
    [1, 2, 3, 4],
    /counts 6 planes, but the file holds 4/,
  ],
  "more of them than it counts": [HYPERSTACK, 8, [4, 2, 1], [1, 2, 3, 4, 5, 6, 7, 8], /holds 8/],
  "pages that make no whole time points": [HYPERSTACK, 3, [1, 1, 3], [1, 2, 3], /holds 3/],
  "several pages under the description of one": [
    imagej("images=1"),
    2,
    [1, 1, 2],
    [1, 2],
    /counts 1 plane, but/,
  ],
  "an unknown order": [imagej("channels=2", "order=up"), 2, [1, 2, 1], [1, 2], /unknown order/],
  "a shape with x before y": [
    { description: '{"shape": [2, 3, 4], "axes": "TXY"}' },
    2,
    [2, 1, 1],
    [1, 2],
    /Y and X .* shown as stored/,
  ],
  "a shape of another size": [
    { description: '{"shape": [2, 9, 9], "axes": "TYX"}' },
    2,
    [1, 1, 2],
    [1, 2],
    /does not fit/,
  ],
})) {
  test(`the planes of ${name}`, async (t) => {
    const { dataset, image } = await openFor(t, marked(count, first));
    assert.deepEqual([axisSizes(image), await marksOf(image)], [sizes, marks]);
    assert.match(dataset.warnings.join(), warning);
  });
}

test("a region of a plane whose rows are pages is that part of the plane", async (t) => {
  const { image } = await openNamed(t, "shaped-ZYXC-5.tif");
  const plane = { z: 1, c: 3, x: 0, y: 0, width: 41, height: 30 };
  const { data } = await image.readRegion(plane);
  const part = await image.readRegion({ ...plane, x: 7, y: 11, width: 2, height: 2 });
  assert.deepEqual(
    [...part.data],
    [458, 459, 499, 500].map((at) => data[at]),
  );
});

test("a stack that tifffile wrote plane by plane is one image", async (t) => {
  const { dataset, image } = await openFor(t, marked(3, {}, { description: '{"shape": [3, 4]}' }));
  assert.deepEqual([await marksOf(image), dataset.warnings], [[1, 2, 3], []]);
});

test("Bio-Formats counts a page's samples among ImageJ's channels", async (t) => {
  const description = "ImageJ=\nhyperstack=true\nimages=18\nchannels=6\nslices=3\nframes=1";
  for (const [count, each, sizes] of [
    [6, { samples: 3 }, [1, 2, 3]],
    [9, { samples: 2, gap: 30_000 }, [1, 6, 3]],
    [18, { samples: 3, gap: 30_000 }, [1, 6, 3]],
  ]) {
    const { dataset, image } = await openFor(t, marked(count, { description }, each));
    assert.deepEqual([axisSizes(image), dataset.warnings], [sizes, []]);
    assert.equal(await markAt(image, { z: 2 }), (2 * count) / 3 + 1);
  }
});

test("the levels of all planes may follow them, under any description", async (t) => {
  for (const description of ["ImageJ=1.54f\nimages=2\nchannels=2", '{"shape": [2, 64, 64], "axes": "CYX"}']) {
    const pages = [64, 32].flatMap((side) =>
      [0, 1].map((plane) => patternPage(side, side, { plane, tile: 16 })),
    );
    const { image } = await openFor(t, writeTiff([{ ...pages[0], description }, ...pages.slice(1)]));
    await assertPattern(image, { level: 1, c: 1 }, { plane: 1 });
  }
});

test("a long compressed stack opens on its description's word, and says so when that proves wrong", async (t) => {
  const packed = { compression: 32773, chunks: [Uint8Array.of(245, 7)], gap: 70_000 };
  const short = await openFor(t, marked(4, imagej("images=5"), packed));
  await assert.rejects(markAt(short.image, { z: 4 }), {
    code: "corrupt",
    message: /counts 5 pages, but it ends before/,
  });
  const long = await openFor(t, marked(6, imagej("images=5"), packed));
  assert.deepEqual(long.dataset.warnings, []);
  assert.equal(await markAt(long.image, { z: 4 }), 7);
  assert.match(long.dataset.warnings.join(), /more than the 5 pages/);
});

test("ImageJ's scale, with a z step that it leaves out and with Micro-Manager's centimetres", async (t) => {
  const resolution = (count) => ({ 282: { type: "rational", values: [count, 1] } });
  for (const [fields, tags, pixelSize] of [
    [["slices=2", "unit=nm"], resolution(4), { x: 0.00025, y: 0.00025, z: 0.001 }],
    [["frames=2", "unit=um"], resolution(4), { x: 0.25, y: 0.25 }],
    [["slices=2", "unit=um", "spacing=3"], { ...resolution(40000), 296: 3 }, { x: 0.25, y: 0.25, z: 3 }],
    [["slices=2"], resolution(4), undefined],
  ]) {
    assert.deepEqual(
      (await openFor(t, marked(2, { ...imagej(...fields), tags }))).image.pixelSize,
      pixelSize,
    );
  }
});
