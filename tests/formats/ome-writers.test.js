// Files from tifffile and libvips, and the layouts of OMERO, Micro-Manager and legacy pyramids.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import {
  assertWarnings,
  element,
  image,
  markAt,
  markedPage,
  marksOf,
  omeTiff,
  omeXml,
  openFirst,
  tiffData,
} from "../support/ome-writer.js";
import { levelSizes, readAll, runFixture, workFolder } from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const work = workFolder();
const cases = JSON.parse(runFixture(work, "ome_files.py"));
const fixture = (name) => readFileSync(work.path(name));

async function bytesOf(picture, at) {
  const { data } = await readAll(picture, at);
  return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
}

for (const { name, image: index, level, shape, dtype, raw } of cases) {
  test(`${name}, image ${index}, level ${level} reads back exactly`, async (t) => {
    const { dataset } = await openFirst(t, work.path(name));
    const picture = await dataset.image(index);
    const { width, height, sizeZ } = picture.levels[level];
    assert.deepEqual([picture.sizeT, picture.channels.length, sizeZ, height, width, picture.samples], shape);
    assert.equal(picture.dtype, dtype);
    const planes = Array.from({ length: shape[0] * shape[1] * sizeZ }, (_, i) =>
      bytesOf(picture, {
        level,
        z: i % sizeZ,
        c: Math.floor(i / sizeZ) % shape[1],
        t: Math.floor(i / sizeZ / shape[1]),
      }),
    );
    assert.deepEqual(Buffer.concat(await Promise.all(planes)), fixture(raw));
    assertWarnings(dataset);
  });
}

test("complex pixels are refused by name", async (t) => {
  await assert.rejects(openFirst(t, work.path("complex.ome.tif")), {
    code: "unsupported",
    message: /complex/i,
  });
});

/** Has libvips save `values` with this XML as its description. */
function saveWithVips(name, values, { width, height, bands, xml }, options) {
  const [plain, saved] = [".tif", ".ome.tif"].map((ending) => work.path(name + ending));
  writeFileSync(plain, writeTiff([{ width, height, samples: bands, description: xml, chunks: [values] }]));
  work.run(
    "vips",
    "tiffsave",
    plain,
    saved,
    "--tile",
    "--tile-width=64",
    "--tile-height=64",
    "--pyramid",
    ...options,
  );
  return saved;
}

test("a libvips pyramid with a page for each channel reads back exactly", async (t) => {
  const [width, height] = [200, 130];
  const values = Uint8Array.from({ length: width * height * 3 }, (_, i) => (i * i) % 251);
  const xml = omeXml(image({ SizeX: width, SizeY: height, SizeC: 3 }));
  const options = ["--subifd", "--compression=lzw", `--page-height=${height}`];
  const path = saveWithVips("pages", values, { width, height: height * 3, bands: 1, xml }, options);
  const { picture } = await openFirst(t, path);
  assert.deepEqual(levelSizes(picture), [
    [200, 130],
    [100, 65],
    [50, 32],
  ]);
  for (const c of [0, 1, 2]) {
    assert.deepEqual(
      await bytesOf(picture, { c }),
      Buffer.from(values.subarray(c * width * height, (c + 1) * width * height)),
    );
    const small = work.path("small.raw");
    work.run("vips", "rawsave", `${path}[page=${c},subifd=1]`, small);
    assert.deepEqual(await bytesOf(picture, { c, level: 2 }), readFileSync(small));
  }
});

const COLOUR_OPTIONS = {
  "YCbCr JPEG": ["--subifd", "--compression=jpeg", "--Q=85"],
  "RGB JPEG": ["--subifd", "--compression=jpeg", "--Q=95"],
  "JPEG 2000": ["--subifd", "--compression=jp2k", "--Q=90"],
  "lossless JPEG 2000": ["--subifd", "--compression=jp2k", "--lossless"],
  "levels in the chain": ["--compression=deflate"],
};

for (const [name, options] of Object.entries(COLOUR_OPTIONS)) {
  test(`colour from libvips is converted exactly once: ${name}`, async (t) => {
    const colour = [200, 60, 120];
    const values = Uint8Array.from({ length: 150 * 100 * 3 }, (_, i) => colour[i % 3]);
    const xml = omeXml(
      image({ SizeX: 150, SizeY: 100, SizeC: 3 }, element("Channel", { SamplesPerPixel: 3 }), tiffData()),
    );
    const path = saveWithVips("colour", values, { width: 150, height: 100, bands: 3, xml }, options);
    const { picture } = await openFirst(t, readFileSync(path));
    assert.equal(picture.levels.length, 3);
    // libvips 8.14 itself converts again for each JPEG 2000 level, so its own reading is the reference there.
    const smallest = `${path}[${options.includes("--subifd") ? "subifd=1" : "page=2"}]`;
    const reference = String(work.run("vips", "getpoint", smallest, 8, 8));
    for (const [level, wanted] of [
      [0, colour],
      [2, reference.trim().split(" ")],
    ]) {
      const data = await bytesOf(picture, { level, x: 8, y: 8, width: 1, height: 1 });
      assert.ok(
        wanted.every((value, i) => Math.abs(data[i] - value) <= 3),
        `level ${level}: ${[...data]}`,
      );
    }
  });
}

const TILE_KINDS = { grey8: {}, grey16: { bits: 16 }, rgb: { samples: 3 } };

function jpeg2000Page(kind, compression, order = [0, 1, 2, 3]) {
  const chunks = order.map((index) => fixture(`${kind}.${index}.j2k`));
  return { width: 128, height: 128, tile: 64, compression, chunks, ...TILE_KINDS[kind] };
}

async function assertTiles(picture, kind, { level = 0, z = 0 }, order = [0, 1, 2, 3]) {
  const side = 64 >> level;
  for (const [i, index] of order.entries()) {
    const box = { x: (i % 2) * side, y: (i >> 1) * side, width: side, height: side };
    assert.deepEqual(await bytesOf(picture, { level, z, ...box }), fixture(`${kind}.${index}.${level}.raw`));
  }
}

for (const compression of [33003, 33004, 33005, 34712]) {
  test(`JPEG 2000 under code ${compression} reads back exactly`, async (t) => {
    for (const [kind, { bits = 8, samples = 1 }] of Object.entries(TILE_KINDS)) {
      const xml = omeXml(image({ SizeX: 128, SizeY: 128, SizeC: samples, Type: `uint${bits}` }, tiffData()));
      const page = { ...jpeg2000Page(kind, compression), tags: { 305: "OME Bio-Formats 7.0.0" } };
      // Bio-Formats' lossy code is libvips' too, and is told from it by the encoder's name in the stream.
      page.chunks = page.chunks.map((chunk) =>
        Buffer.from(chunk.toString("latin1").replace("OpenJPEG", ": JJ2000"), "latin1"),
      );
      const { picture } = await openFirst(t, omeTiff(xml, [page]));
      assert.equal(picture.levels.length, 1);
      await assertTiles(picture, kind, {});
    }
  });
}

test("an OMERO pyramid's levels are the resolutions inside its tiles", async (t) => {
  for (const kind of Object.keys(TILE_KINDS)) {
    const pages = [jpeg2000Page(kind, 33003), jpeg2000Page(kind, 33003, [3, 2, 1, 0]), markedPage(1)];
    const { dataset, picture } = await openFirst(
      t,
      omeTiff("OmeroPixelsPyramid v1.0.0", pages, { bigTiff: true }),
    );
    assert.deepEqual([dataset.format, dataset.images.length, picture.sizeZ], ["tiff", 1, 2]);
    assert.deepEqual(
      levelSizes(picture),
      [128, 64, 32, 16].map((side) => [side, side]),
    );
    for (const level of [0, 1, 3]) await assertTiles(picture, kind, { level, z: 1 }, [3, 2, 1, 0]);
    assertWarnings(dataset);
  }
});

test("a large JPEG 2000 OME-TIFF without a pyramid gets the same levels", async (t) => {
  const page = {
    ...jpeg2000Page("grey8", 33003, Array(51).fill(2)),
    width: 3201,
    height: 64,
    shareChunks: true,
  };
  const { picture } = await openFirst(
    t,
    omeTiff(omeXml(image({ SizeX: 3201, SizeY: 64 }, tiffData())), [page]),
  );
  assert.deepEqual(levelSizes(picture), [
    [3201, 64],
    [1601, 32],
    [801, 16],
    [401, 8],
  ]);
  assert.deepEqual(await bytesOf(picture, { level: 2, x: 784, width: 16 }), fixture("grey8.2.2.raw"));
});

const square = (mark, side, rest) => markedPage(mark, { width: side, height: side, ...rest });

test("a legacy pyramid has all planes of one level, then all of the next", async (t) => {
  const xml = omeXml(image({ SizeX: 64, SizeY: 64, SizeC: 2 }, tiffData({ PlaneCount: 2 })));
  const pages = [64, 32, 16].flatMap((side, level) => [1, 2].map((c) => square(level * 10 + c, side)));
  pages.push(markedPage(99, { width: 16, height: 4 }));
  for (const software of ["Faas-raw2ometiff", "any other"]) {
    pages[0].tags = { 305: software };
    const { picture } = await openFirst(t, omeTiff(xml, pages));
    assert.deepEqual(
      levelSizes(picture),
      [64, 32, 16].map((side) => [side, side]),
    );
    assert.deepEqual(
      [await marksOf(picture, 1), await marksOf(picture, 2)],
      [
        [11, 12],
        [21, 22],
      ],
    );
  }
});

test("SubIFDs are matched by size, and a plane that lacks a level fails there alone", async (t) => {
  const xml = omeXml(image({ SizeX: 64, SizeY: 64, SizeZ: 3 }, tiffData()));
  const pages = [
    square(1, 64, { subPages: [square(21, 4), square(99, 8, { samples: 3 }), square(11, 16)] }),
    square(2, 64, { subPages: [square(12, 16), square(22, 4)] }),
    square(3, 64, { subPages: [square(13, 16)] }),
  ];
  const { dataset, picture } = await openFirst(t, omeTiff(xml, pages));
  assert.deepEqual(
    picture.levels.map(({ downsample }) => downsample.x),
    [1, 4, 16],
  );
  assert.deepEqual(
    [await marksOf(picture, 1), await marksOf(picture, 2)],
    [
      [11, 12, 13],
      [21, 22, "corrupt"],
    ],
  );
  assertWarnings(dataset, /SubIFD 1/);
});

/** `planes` are [channel, slice, frame, position], marked 1, 2 and so on. Their chain stops after the first. */
function microManagerStack(planes, xml, { chained = false, listed = planes } = {}) {
  const summary = Buffer.from(
    JSON.stringify({
      ChNames: ['DAPI "1"', "GFP & µ"],
      ChColors: [-16776961, -16711936],
      PixelSize_um: 0.65,
      "z-step_um": -2,
    }),
  );
  const pages = planes.map((_, i) => markedPage(i + 1, { next: chained ? undefined : null }));
  pages[0] = {
    ...pages[0],
    gap: 2000,
    description: xml ?? { type: "ascii", values: [] },
    moreTags: [[270, "ImageJ=1.51"]],
  };
  const file = layOutTiff(pages);
  const bytes = file.slice(0, file.length);
  const put = (offset, words) => bytes.set(new Uint8Array(Uint32Array.from(words).buffer), offset);
  put(8, [54773648, 400, 0, 0, 0, 0, 2355492, summary.length]);
  bytes.set(summary, 40);
  put(400, [
    3453623,
    planes.length + 5,
    ...listed
      .map((plane, i) => [...plane, file.ifdOffsets[i]])
      .reverse()
      .flat(),
  ]);
  return bytes;
}

const ACQUIRED = [
  [0, 0, 0, 0],
  [0, 0, 0, 1],
  [1, 0, 0, 0],
  [1, 0, 0, 1],
  [0, 1, 0, 0],
  [1, 1, 0, 0],
  [0, 0, 1, 0],
];

test("Micro-Manager's index map replaces the chain, where it agrees with the XML", async (t) => {
  const planes = ACQUIRED.filter((plane) => plane[3] === 0).slice(0, 4);
  const elements = planes.map(([FirstC, FirstZ], IFD) => tiffData({ IFD, FirstC, FirstZ }));
  const xml = omeXml(image({ SizeZ: 2, SizeC: 2 }, elements));
  const { dataset, picture } = await openFirst(t, microManagerStack(planes, xml));
  assert.deepEqual(await marksOf(picture), [1, 3, 2, 4]);
  assertWarnings(dataset);
  const wrong = await openFirst(
    t,
    microManagerStack(planes, xml, { chained: true, listed: planes.toReversed() }),
  );
  assert.deepEqual(await marksOf(wrong.picture), [1, 3, 2, 4]);
});

test("an interrupted Micro-Manager acquisition is read from its index map", async (t) => {
  const { dataset, picture } = await openFirst(t, microManagerStack(ACQUIRED));
  assert.deepEqual(
    [dataset.format, dataset.images.map(({ name }) => name)],
    ["ome-tiff", ["Position 0", "Position 1"]],
  );
  assert.deepEqual(await marksOf(picture), [1, 5, 3, 6, 7, 0, 0, 0]);
  assert.deepEqual(picture.channels, [
    { name: 'DAPI "1"', color: "#0000ff" },
    { name: "GFP & µ", color: "#00ff00" },
  ]);
  assert.deepEqual(picture.pixelSize, { x: 0.65, y: 0.65, z: 2 });
  assert.equal(await markAt(await dataset.image(1), { c: 1 }), 4);
  assertWarnings(dataset, /interrupted/, /5 of .* 8 planes/);
});

test("a Micro-Manager save of two cameras that declares one channel has both", async (t) => {
  const planes = [0, 1].map((channel) => [channel, 0, 0, 0]);
  const elements = planes.map(([FirstC], IFD) => tiffData({ IFD, FirstC }));
  for (const [mapped, warning] of [
    [elements, /SizeC of 1/],
    [elements.slice(0, 1), /leaves planes out/],
  ]) {
    const { dataset, picture } = await openFirst(t, microManagerStack(planes, omeXml(image({}, mapped))));
    assert.deepEqual([picture.channels.length, await marksOf(picture)], [2, [1, 2]]);
    assertWarnings(dataset, warning);
  }
});

test("a member of a Micro-Manager set says that its XML leaves planes out", async (t) => {
  const positions = [0, 1].map((index) => image({}, [tiffData({ IFD: 0, FileName: `Pos${index}.ome.tif` })]));
  const planes = [0, 1].map((channel) => [channel, 0, 0, 0]);
  const member = new File([microManagerStack(planes, omeXml(positions))], "Pos0.ome.tif");
  const { dataset, picture } = await openFirst(t, [member]);
  assert.deepEqual([dataset.images.length, await marksOf(picture)], [2, [1]]);
  assertWarnings(dataset, /leaves out, and they are not shown/);
});

test("two cameras are found where the index map follows large pages", async (t) => {
  const planes = [0, 1, 2].flatMap((z) => [0, 1].map((c) => [c, z, 0, 0]));
  const elements = [0, 1, 2].map((FirstZ) => tiffData({ IFD: FirstZ, FirstZ }));
  const description = omeXml(image({ SizeZ: 3 }, elements));
  const file = layOutTiff(
    planes.map((_, i) => markedPage(i + 1, { gap: 70_000, ...(!i && { description }) })),
  );
  const words = (...values) => new Uint8Array(Uint32Array.from(values).buffer);
  const entries = planes.flatMap((plane, i) => [...plane, file.ifdOffsets[i]]);
  const bytes = Buffer.concat([file.slice(0, file.length), words(3453623, planes.length, ...entries)]);
  bytes.set(words(54773648, file.length), 8);
  const { dataset, picture } = await openFirst(t, bytes);
  assert.deepEqual([picture.channels.length, await marksOf(picture)], [2, [1, 3, 5, 2, 4, 6]]);
  assertWarnings(dataset, /leaves planes out/);
});

test("a renamed Micro-Manager file is known by its index", async (t) => {
  const position = (index) =>
    image(
      { SizeC: 2 },
      [0, 1].map((IFD) =>
        tiffData({ IFD, FirstC: IFD, FileName: `Pos${index}.ome.tif`, UUID: `urn:uuid:${index}` }),
      ),
    );
  const bytes = microManagerStack(
    [0, 1].map((channel) => [channel, 0, 0, 1]),
    omeXml([0, 1].map(position)),
  );
  const { dataset, picture } = await openFirst(t, [new File([bytes], "sample.tif")]);
  assert.deepEqual(
    [await marksOf(picture), await marksOf(await dataset.image(1))],
    [
      ["not-found", "not-found"],
      [1, 2],
    ],
  );
});

test("the members of a set may each have their levels after their one plane", async (t) => {
  const names = ["a.ome.tif", "b.ome.tif"];
  const xml = omeXml(
    image(
      { SizeX: 32, SizeY: 32, SizeC: 2 },
      names.map((FileName, FirstC) => tiffData({ IFD: 0, FirstC, FileName })),
    ),
  );
  const files = names.map(
    (name, c) =>
      new File(
        [omeTiff(xml, [square(1 + c, 32, { tile: 32 }), square(11 + c, 16, { tags: { 254: 1 } })])],
        name,
      ),
  );
  const { picture } = await openFirst(t, files);
  assert.deepEqual(
    [await marksOf(picture), await marksOf(picture, 1)],
    [
      [1, 2],
      [11, 12],
    ],
  );
});

test("pages behind the XML's only plane are not hidden", async (t) => {
  const { dataset, picture } = await openFirst(
    t,
    omeTiff(omeXml(image({}, tiffData({ IFD: 0 }))), [1, 2, 3]),
  );
  assert.deepEqual(await marksOf(picture), [1, 2, 3]);
  assertWarnings(dataset, /counts 1 plane, but the file holds 3/);
});

test("dyes on a page that is tagged RGB are channels, and the parts of a picture are not", async (t) => {
  const [RED, GREEN, BLUE] = [-16776961, 16711935, 65535];
  for (const [Names, Colors, shown] of [
    [
      ["DAPI", "FITC", "TRITC", "Cy5"],
      [BLUE, GREEN, RED, RED],
      [205, 101, 100, 255],
    ],
    [[], [BLUE, GREEN, RED], [102, 101, 100, 255]],
    [["Red", "Green", "Blue", "Alpha"], [RED, GREEN, BLUE], undefined],
    [["H&amp;E", "H&amp;E", "H&amp;E"], [-1, -1, -1], undefined],
  ]) {
    const samples = Math.max(Names.length, Colors.length);
    const channels = Array.from({ length: samples }, (_, c) =>
      element("Channel", { Name: Names[c], Color: Colors[c], SamplesPerPixel: 1 }),
    );
    const xml = omeXml(image({ SizeC: samples }, channels, tiffData({ IFD: 0 })));
    const { picture } = await openFirst(t, omeTiff(xml, [markedPage(100, { samples })]));
    assert.equal(picture.samples, shown ? 1 : samples);
    if (!shown) continue;
    const view = {
      channels: channels.map((_, index) => ({ index, window: [0, 255] })),
      x: 0,
      y: 0,
      width: 1,
      height: 1,
    };
    assert.deepEqual([...(await picture.renderRegion(view)).data], shown);
  }
});
