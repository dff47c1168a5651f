import assert from "node:assert/strict";
import { test } from "node:test";
import { open } from "../../dist/index.js";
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
import { seeded } from "../support/pictures.js";

const ORDERS = ["ZCT", "ZTC", "CZT", "CTZ", "TZC", "TCZ"];
const upTo = (count, first = 1) => Array.from({ length: count }, (_, i) => first + i);

/** Every position, in the order in which the specification rasterises them. */
function rasterise([fast, middle, slow], sizes) {
  return upTo(sizes[slow], 0).flatMap((k) =>
    upTo(sizes[middle], 0).flatMap((j) =>
      upTo(sizes[fast], 0).map((i) => ({ [fast]: i, [middle]: j, [slow]: k })),
    ),
  );
}

/** The specification, one plane at a time. Page n of file f is marked f * 64 + n + 1. */
function naiveMarks(order, sizes, elements, pageCount) {
  const key = ({ Z, C, T }) => `${Z},${C},${T}`;
  const positions = rasterise(order, sizes).map(key);
  const marks = new Map();
  for (const { file, IFD, FirstZ = 0, FirstC = 0, FirstT = 0, PlaneCount } of elements) {
    const start = positions.indexOf(key({ Z: FirstZ, C: FirstC, T: FirstT }));
    const count = PlaneCount ?? (IFD === undefined ? pageCount : 1);
    for (let i = 0; i < count; i++) {
      const page = (IFD ?? 0) + i;
      marks.set(positions[start + i], page < pageCount ? file * 64 + page + 1 : "corrupt");
    }
  }
  return rasterise("ZCT", sizes).map((position) => marks.get(key(position)) ?? 0);
}

test("planes are mapped as a naive model of the specification maps them", async () => {
  for (let seed = 1; seed <= 120; seed++) {
    const next = seeded(seed * 2654435761);
    const random = (limit) => Math.floor(next() * limit);
    const maybe = (limit) => (random(3) ? random(limit) : undefined);
    const order = ORDERS[seed % ORDERS.length];
    const sizes = { Z: 1 + random(4), C: 1 + random(3), T: 1 + random(3) };
    const [pageCount, fileCount] = [1 + random(40), 1 + random(3)];
    const elements = upTo(1 + random(8), 0).map((i) => ({
      file: random(fileCount),
      FirstZ: maybe(sizes.Z),
      FirstC: maybe(sizes.C),
      FirstT: maybe(sizes.T),
      // Only the first may be without both: the specification leaves open what overlaps mean.
      IFD: i ? random(pageCount) : maybe(pageCount),
      PlaneCount: random(2) ? 1 + random(8) : undefined,
    }));
    const children = elements.map(({ file, ...rest }) =>
      tiffData({ ...rest, FileName: `${file}.ome.tif`, UUID: `urn:uuid:${file}` }),
    );
    const attributes = { DimensionOrder: `XY${order}`, SizeZ: sizes.Z, SizeC: sizes.C, SizeT: sizes.T };
    const files = upTo(fileCount, 0).map((file) => {
      const xml = omeXml(image(attributes, children), { UUID: `urn:uuid:${file}` });
      return new File([omeTiff(xml, upTo(pageCount, file * 64 + 1))], `${file}.ome.tif`);
    });
    const dataset = await open(files);
    const marks = await marksOf(await dataset.image()).finally(() => dataset.close());
    assert.deepEqual(marks, naiveMarks(order, sizes, elements, pageCount), `seed ${seed}`);
  }
});

test("the specification's four fragments", async (t) => {
  const fragments = [
    ["ZTC", { SizeZ: 3, SizeT: 2, SizeC: 2 }, [{}], { "2,0,0": 2, "0,0,1": 3, "1,1,0": 7, "2,1,1": 11 }],
    ["CTZ", { SizeZ: 4, SizeT: 3, SizeC: 2 }, [{ PlaneCount: 10 }], { "0,1,2": 5, "1,1,1": 9, "1,0,2": -1 }],
    [
      "ZTC",
      { SizeZ: 4, SizeT: 2, SizeC: 3 },
      [{ IFD: 3, PlaneCount: 5 }],
      { "0,0,0": 3, "0,0,1": 7, "1,0,1": -1 },
    ],
    ["ZTC", { SizeT: 6 }, upTo(6, 0).map((IFD) => ({ IFD, FirstT: 5 - IFD })), { "0,0,0": 5, "0,0,5": 0 }],
  ];
  for (const [order, sizes, elements, ifdByPosition] of fragments) {
    const xml = omeXml(image({ DimensionOrder: `XY${order}`, ...sizes }, elements.map(tiffData)));
    const { picture } = await openFirst(t, omeTiff(xml, upTo(14)));
    for (const [position, ifd] of Object.entries(ifdByPosition)) {
      const [z, c, time] = position.split(",").map(Number);
      assert.equal(await markAt(picture, { z, c, t: time }), ifd + 1, `${order} ${position}`);
    }
  }
});

const rgb = (mark) => markedPage(mark, { samples: 3 });
const channels = (count, SamplesPerPixel) => upTo(count).map(() => element("Channel", { SamplesPerPixel }));
const each = (name, values) => values.map((value, IFD) => tiffData({ IFD, [name]: value }));

// Pixels attributes, its children, the pages, the marks that result, and the warnings.
const QUIRKS = {
  "indices from 1": [{ SizeZ: 3 }, each("FirstZ", [3, 1, 2]), [1, 2, 3], [2, 3, 1], /FirstZ .* from 1/],
  "an index past the end": [{ SizeT: 2 }, each("FirstT", [0, 1, 2]), [1, 2, 3], [1, 2], /outside/],
  "an index that is no number": [{ SizeT: 2 }, each("FirstT", [0, "x"]), [1, 2], [1, 0], /whole/, /1 of/],
  "no TiffData": [{ SizeZ: 2 }, [element("MetadataOnly")], [1, 2], [1, 2], /no usable TiffData/],
  "a PlaneCount of 0": [{ SizeZ: 2 }, [tiffData({ PlaneCount: 0 })], [1, 2], [1, 2], /no usable TiffData/],
  "too few IFDs for the default": [{ SizeZ: 3 }, [tiffData()], [1, 2], [1, 2], /counts 3 planes.* holds 2/],
  "too few IFDs for a count": [{ SizeZ: 3 }, [tiffData({ PlaneCount: 3 })], [1, 2], [1, 2], /holds 2/],
  "too few IFDs in another order": [{ SizeZ: 3 }, each("FirstZ", [2, 1, 0]), [1, 2], ["corrupt", 2, 1]],
  "no DimensionOrder": [{ SizeZ: 2, DimensionOrder: undefined }, [tiffData()], [1, 2], [1, 2], /XYZCT/],
  "a wrong size and type": [{ SizeX: 9, Type: "float" }, [tiffData()], [7], [7], /9 x 3/, /float/],
  "a page of another size": [{ SizeZ: 2 }, [tiffData()], [1, markedPage(2, { width: 8 })], [1, "corrupt"]],
  "a page of other samples": [{ SizeZ: 2 }, [tiffData()], [1, rgb(2)], [1, "corrupt"]],
  "a page of another type": [
    { SizeZ: 2 },
    [tiffData()],
    [1, markedPage(2, { tags: { 339: 2 } })],
    [1, "corrupt"],
  ],
  "two RGB channels": [{ SizeC: 6 }, [channels(2, 3), each("FirstC", [1, 0])], [rgb(10), rgb(20)], [20, 10]],
  "FirstC in samples": [
    { SizeC: 6 },
    [channels(2, 3), each("FirstC", [3, 0])],
    [rgb(10), rgb(20)],
    [20, 10],
    /samples instead/,
  ],
  "RGB with a SizeC of 1": [{ SizeZ: 2 }, [channels(1, 3), tiffData()], [rgb(10), rgb(20)], [10, 20]],
  "RGB as three Channels": [
    { SizeC: 3, SizeT: 2 },
    [channels(3, 1), tiffData()],
    [rgb(10), rgb(20)],
    [10, 20],
    /disagree/,
  ],
  "an RGB page for each of three Channels": [
    { SizeC: 3 },
    [channels(3, 1), each("FirstC", [0, 1, 2])],
    [rgb(10), rgb(20), rgb(30)],
    [10, 20, 30],
    /disagree/,
  ],
  "grey pages for an RGB Channel": [
    { SizeC: 3 },
    [channels(1, 3), tiffData()],
    [1, 2, 3],
    [1, 2, 3],
    /disagree/,
  ],
  "grey pages of two samples": [
    { SizeC: 4 },
    [channels(2, 2), tiffData()],
    [10, 20].map((mark) => markedPage(mark, { samples: 2 })),
    [10, 11, 20, 21],
  ],
};

for (const [name, [attributes, children, pages, marks, ...warnings]] of Object.entries(QUIRKS)) {
  test(`plane mapping with ${name}`, async (t) => {
    const { dataset, picture } = await openFirst(
      t,
      omeTiff(omeXml(image(attributes, children.flat())), pages),
    );
    assert.deepEqual(await marksOf(picture), marks);
    assertWarnings(dataset, ...warnings);
  });
}

test("each Image has its own IFDs, size and name; one without pixels opens all the same", async (t) => {
  const named = (Name, text) => text.replace("<Image", `<Image Name="${Name}"`);
  const xml = omeXml([
    named("small", image({ SizeZ: 2 }, tiffData({ IFD: 1, PlaneCount: 2 }))),
    image({ SizeX: 8, SizeC: 3 }, channels(1, 3), tiffData({ IFD: 0 })),
    named("none", image({ Type: "int16" }, element("MetadataOnly"))),
  ]);
  const { dataset, picture } = await openFirst(
    t,
    omeTiff(xml, [markedPage(9, { width: 8, samples: 3 }), 1, 2]),
  );
  assert.deepEqual(
    dataset.images,
    ["small", "Image 1", "none"].map((name) => ({ name, role: "main" })),
  );
  assert.deepEqual(await marksOf(picture), [1, 2]);
  const [colour, empty] = [await dataset.image(1), await dataset.image(2)];
  assert.deepEqual([colour.width, colour.samples, await marksOf(colour)], [8, 3, [9]]);
  assert.deepEqual([empty.dtype, await marksOf(empty)], ["int16", ["not-found"]]);
  assertWarnings(dataset);
});

test("a truncated file gives the planes that it has", async (t) => {
  const pages = [1, 2, 3].map((mark) => markedPage(mark, { width: 300 }));
  const xml = omeXml(image({ SizeX: 300, SizeZ: 3 }, tiffData()));
  const whole = omeTiff(xml, pages, { layout: "ifd-before-pixels" });
  const { picture } = await openFirst(t, whole.subarray(0, whole.length - 950));
  assert.deepEqual(await marksOf(picture), [1, 2, "corrupt"]);
});

test("opening does not follow the IFD chain", async (t) => {
  const pages = upTo(50).map((mark) => markedPage(mark, { gap: 100_000 + mark * 64 }));
  const file = omeTiff(omeXml(image({ SizeZ: 50 }, tiffData())), [1, ...pages.slice(1)]);
  let farthest = 0;
  const read = (key, { offset, length }) => {
    farthest = Math.max(farthest, offset + length);
    return key ? undefined : file.subarray(offset, offset + length);
  };
  const { picture } = await openFirst(t, { read });
  assert.equal(await markAt(picture), 1);
  assert.ok(farthest < file.length / 10, `read up to ${farthest}`);
  assert.equal(await markAt(picture, { z: 49 }), 50);
});

test("a palette is not applied to every channel", async (t) => {
  const palette = (colour) =>
    [0, 1, 2].flatMap((part) => upTo(256, 0).map((i) => (part === colour ? i * 257 : 0)));
  const pages = [0, 1].map((colour) => markedPage(200, { photometric: 3, tags: { 320: palette(colour) } }));
  const { picture } = await openFirst(t, omeTiff(omeXml(image({ SizeC: 2 }, tiffData())), pages));
  const view = { channels: [{ index: 1, color: "#0000ff", window: [0, 255] }] };
  const { data } = await picture.renderRegion({ ...view, x: 0, y: 0, width: 1, height: 1 });
  assert.deepEqual([...data], [0, 0, 200, 255]);
});
