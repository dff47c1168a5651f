// Generated slides of each vendor, with OpenSlide as the judge of those that it reads.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { PNG } from "pngjs";
import {
  assertClose,
  assertPattern,
  levelSizes,
  openFor,
  patternPage,
  readAll,
  roles,
  runFixture,
  workFolder,
} from "../support/tiff-checks.js";
import { layOutTiff, writeTiff } from "../support/tiff-writer.js";

const folder = workFolder();
const { path, run } = folder;
runFixture(folder, "slide_pictures.py");

const JPEG = { samples: 3, compression: 7, photometric: 6 };
const tiles = Array.from({ length: 12 }, (_, i) => readFileSync(path(`tile-${i}.jpg`)));
const rgb = (width, height, page) => patternPage(width, height, { samples: 3, ...page });
const withoutAlpha = (rgba) => rgba.filter((_, i) => i % 4 !== 3);

async function openSaved(t, name, bytes) {
  writeFileSync(path(name), bytes);
  return openFor(t, path(name));
}

async function assertLikeOpenSlide(name, image) {
  const properties = String(run("openslide-show-properties", name));
  const property = (key) => Number(properties.split(`openslide.${key}: '`)[1].split("'")[0]);
  assertClose([image.pixelSize.x, image.pixelSize.y], [property("mpp-x"), property("mpp-y")], 1e-9);
  assert.equal(image.width, property("level[0].width"));
  for (const [level, { width, height }] of image.levels.entries()) {
    assert.equal(height, property(`level[${level}].height`));
    run("openslide-write-png", name, 0, 0, level, width, height, "region.png");
    const { data } = PNG.sync.read(readFileSync(path("region.png")));
    assertClose((await readAll(image, { level })).data, withoutAlpha(data), 1);
  }
}

const APERIO = "Aperio Image Library v12.0.5\r\n";
const svsBase = {
  ...JPEG,
  width: 256,
  height: 192,
  tile: 64,
  chunks: tiles,
  description: `${APERIO}256x192 JPEG/RGB Q=90|AppMag = 40|MPP = 0.2527|ScanScope ID = SS1`,
};
const svsLevel = { ...JPEG, width: 64, height: 48, tile: 64, chunks: [tiles[5]], description: APERIO };

test("SVS", async (t) => {
  const pages = [
    svsBase,
    rgb(32, 24, { description: `${APERIO}256x192 -> 32x24` }),
    svsLevel,
    rgb(20, 21, { plane: 1, description: `${APERIO}label 20x21`, tags: { 254: 1 } }),
    rgb(40, 15, { plane: 2, tags: { 254: 9 } }),
  ];
  const { dataset, image } = await openSaved(t, "a.svs", writeTiff(pages));
  assert.deepEqual([dataset.format, roles(dataset)], ["svs", ["main", "thumbnail", "label", "macro"]]);
  await assertLikeOpenSlide("a.svs", image);
  for (const plane of [0, 1, 2]) await assertPattern(await dataset.image(plane + 1), {}, { plane });
  assert.deepEqual([image.magnification, (await dataset.image(1)).magnification], [40, undefined]);
  const { svs } = await dataset.metadata();
  assert.deepEqual(
    [svs.magnification, svs.fields],
    [40, { AppMag: "40", MPP: "0.2527", "ScanScope ID": "SS1" }],
  );
});

test("SVS: focal planes, a decimal comma, and a label where the thumbnail should be", async (t) => {
  const plane = (z, side) => rgb(side, side, { tile: 16, plane: z, description: "Aperio\r\n|MPP = 0,5" });
  const label = rgb(9, 9, { description: `${APERIO}label 9x9` });
  const { dataset, image } = await openFor(
    t,
    writeTiff([plane(0, 64), label, plane(1, 64), plane(0, 16), plane(1, 16)]),
  );
  assert.deepEqual([roles(dataset), image.sizeZ, image.pixelSize.x], [["main", "label"], 2, 0.5]);
  await assertPattern(image, { level: 1, z: 1 }, { plane: 1 });
});

const cjpeg = (name, ...options) => run("cjpeg", "-quality", 90, ...options, name);

/** Where each JPEG segment of this kind ends. */
function segmentEnd(jpeg, marker) {
  const at = jpeg.indexOf(Uint8Array.of(0xff, marker));
  return at + 2 + jpeg.readUInt16BE(at + 2);
}

function ndpiPage(jpeg, width, height, magnification, more = {}) {
  const starts = [segmentEnd(jpeg, 0xda)];
  for (let at = starts[0]; at < jpeg.length; at++)
    if (jpeg[at] === 0xff && jpeg[at + 1] >> 3 === 0x1a) starts.push(at + 2);
  const resolution = { type: "rational", values: [40000, 1] };
  const tags = {
    271: "Hamamatsu",
    282: resolution,
    283: resolution,
    296: 3,
    65420: 1,
    65421: { type: "float", values: [magnification] },
    65424: { type: "slong", values: [0] },
    65426: starts.length > 1 ? { type: "long", values: starts } : null,
    65449: "Product=C13220\r\nNDP.S/N=7\r\n",
    ...more.tags,
  };
  return { ...JPEG, width, height, chunks: [jpeg], ...more, tags };
}

// Four intervals to a row, and one.
const ndpiBase = cjpeg("picture.ppm", "-sample", "1x1", "-restart", "8B");
const ndpiLevel = cjpeg("half.ppm", "-sample", "1x1", "-restart", 1);
const ndpiPages = (more) => [
  ndpiPage(ndpiBase, 256, 192, 20, more),
  ndpiPage(ndpiLevel, 128, 96, 10, more),
  ndpiPage(tiles[0], 64, 64, -1),
  ndpiPage(tiles[1], 64, 64, -2),
];
const djpeg = (jpeg) => {
  writeFileSync(path("in.jpg"), jpeg);
  const ppm = run("djpeg", "in.jpg");
  return ppm.subarray(ppm.indexOf("255\n") + 4);
};

test("NDPI", async (t) => {
  const { dataset, image } = await openSaved(t, "a.ndpi", writeTiff(ndpiPages(), { ndpi: true }));
  assert.deepEqual([dataset.format, roles(dataset)], ["ndpi", ["main", "macro"]]);
  await assertLikeOpenSlide("a.ndpi", image);
  assertClose((await readAll(await dataset.image(1))).data, djpeg(tiles[0]));
  assert.deepEqual([image.magnification, (await dataset.image(1)).magnification], [20, undefined]);
  const { ndpi } = await dataset.metadata();
  assert.deepEqual(
    [ndpi.magnification, ndpi.zOffsets, ndpi.fields],
    [20, [0], { Product: "C13220", "NDP.S/N": "7" }],
  );
});

test("NDPI: a file past 4 GiB", async (t) => {
  const { dataset, image } = await openFor(t, layOutTiff(ndpiPages({ gap: 5 * 2 ** 30 }), { ndpi: true }));
  assert.deepEqual([dataset.format, roles(dataset)], ["ndpi", ["main", "macro"]]);
  assertClose((await readAll(image)).data, djpeg(ndpiBase));
  assertClose((await readAll(image, { level: 1 })).data, djpeg(ndpiLevel));
});

test("NDPI: a level past 4 GiB, whose JPEG has no size", async (t) => {
  const sizeless = Buffer.from(ndpiBase);
  sizeless.fill(0, segmentEnd(sizeless, 0xc0) - 14, segmentEnd(sizeless, 0xc0) - 10);
  const { values: starts } = ndpiPage(sizeless).tags[65426];
  // All but the first 4 intervals lie 4 GiB further on, so those cannot be read, and the others can.
  const tags = { 65432: { type: "long", values: starts.map((_, i) => Number(i >= 4)) } };
  const page = ndpiPage(sizeless, 256, 192, 20, { chunks: [{ length: 2 ** 32 + sizeless.length }], tags });
  const file = layOutTiff([page], { ndpi: true });
  const { offset } = file.parts[1];
  file.parts.splice(1, 1, { offset, bytes: sizeless }, { offset: offset + 2 ** 32, bytes: sizeless });
  const { image } = await openFor(t, file);
  assertClose((await readAll(image, { y: 8, height: 184 })).data, djpeg(ndpiBase).subarray(8 * 256 * 3));
});

test("NDPI: focal planes, and a small level whose JPEG is smaller than its tags say", async (t) => {
  const at = (nm) => ({ tags: { 65424: { type: "slong", values: [nm] } } });
  const pages = [-500, 500].flatMap((nm, z) => [
    ndpiPage(ndpiBase, 256, 192, 20, at(nm)),
    ndpiPage(tiles[z], 65, 48, 5, at(nm)),
  ]);
  const { dataset, image } = await openFor(t, writeTiff(pages, { ndpi: true }));
  assert.deepEqual(
    [levelSizes(image), image.sizeZ],
    [
      [
        [256, 192],
        [64, 48],
      ],
      2,
    ],
  );
  assertClose((await readAll(image, { level: 1, z: 1 })).data, djpeg(tiles[1]).subarray(0, 64 * 48 * 3));
  assert.deepEqual((await dataset.metadata()).ndpi.zOffsets, [-500, 500]);
});

test("NDPI: a wrong restart offset fails alone", async (t) => {
  const page = ndpiPage(ndpiBase, 256, 192, 20);
  page.tags[65426].values[1] += 7;
  const { image } = await openFor(t, writeTiff([page], { ndpi: true }));
  await assert.rejects(readAll(image, { x: 64, width: 64, height: 8 }), { code: "corrupt" });
  assertClose((await readAll(image, { y: 8, height: 184 })).data, djpeg(ndpiBase).subarray(8 * 256 * 3));
});

test("old-style JPEG, with its header in a stream of its own or in the strip", async (t) => {
  const [jpeg] = tiles;
  const page = { ...JPEG, compression: 6, width: 64, height: 64 };
  const headerBytes = segmentEnd(jpeg, 0xda);
  // The first strip lies at byte 8.
  const apart = {
    ...page,
    chunks: [jpeg],
    tags: { 513: 8, 514: headerBytes, 273: 8 + headerBytes, 279: jpeg.length - headerBytes },
  };
  for (const each of [apart, { ...page, chunks: [jpeg], tags: { 513: 8 } }, { ...page, chunks: [jpeg] }]) {
    assertClose((await readAll((await openFor(t, writeTiff([each]))).image)).data, djpeg(jpeg));
  }
});

test("old-style JPEG, with its tables in tags and a range of its own", async (t) => {
  const jpeg = cjpeg("picture.ppm", "-sample", "1x1");
  const tablesOf = (marker) =>
    [...jpeg.keys()].filter((at) => jpeg[at] === 0xff && jpeg[at + 1] === marker).map((at) => 8 + at + 5);
  const [[lumaQ, chromaQ], [lumaDc, lumaAc, chromaDc, chromaAc]] = [tablesOf(0xdb), tablesOf(0xc4)];
  const start = segmentEnd(jpeg, 0xda);
  const tags = {
    273: 8 + start,
    279: jpeg.length - start,
    512: 1,
    530: [1, 1],
    519: { type: "long", values: [lumaQ, chromaQ, chromaQ] },
    520: { type: "long", values: [lumaDc, chromaDc, chromaDc] },
    521: { type: "long", values: [lumaAc, chromaAc, chromaAc] },
    532: { type: "rational", values: [16, 235, 128, 240, 128, 240].flatMap((value) => [value, 1]) },
  };
  const { image } = await openSaved(
    t,
    "old.tif",
    writeTiff([{ ...JPEG, compression: 6, width: 256, height: 192, chunks: [jpeg], tags }]),
  );
  run("tiff2rgba", "-n", "-c", "none", "old.tif", "rgb.tif");
  const { image: byLibtiff } = await openFor(t, path("rgb.tif"));
  assertClose((await readAll(image)).data, (await readAll(byLibtiff)).data, 2);
});

function qptiff(names) {
  const described = (page, type, more = "") => ({
    ...page,
    description: `<?xml version="1.0" encoding="utf-16"?><PerkinElmer-QPI-ImageDescription><ImageType>${type}</ImageType>${more}
      <ScanProfile><Name>profile</Name><ScanResolution><PixelSizeMicrons>0.5</PixelSizeMicrons><Magnification>20</Magnification>
      </ScanResolution></ScanProfile></PerkinElmer-QPI-ImageDescription>`,
    tags: { 305: "PerkinElmer-QPI" },
  });
  const level = (type, side, tile) =>
    names.map((name, plane) =>
      described(
        patternPage(side, side, { tile, plane }),
        type,
        `<Name>${name}</Name><Biomarker>CD${plane}</Biomarker><Color>${plane},128,255</Color>`,
      ),
    );
  return writeTiff([
    ...level("FullResolution", 65, 16),
    described(rgb(10, 10), "Thumbnail"),
    ...level("ReducedResolution", 32),
    described(rgb(12, 20), "Overview"),
    described(patternPage(32, 32), "Label"),
  ]);
}

test("QPTIFF", async (t) => {
  const { dataset, image } = await openFor(t, qptiff(["DAPI", "Opal &amp; 520"]));
  assert.deepEqual([dataset.format, roles(dataset)], ["qptiff", ["main", "thumbnail", "macro", "label"]]);
  assert.deepEqual(
    [levelSizes(image), image.sizeZ, image.pixelSize.x],
    [
      [
        [65, 65],
        [32, 32],
      ],
      1,
      0.5,
    ],
  );
  assert.deepEqual(
    image.channels.map(({ name, color }) => [name, color]),
    [
      ["DAPI", "#0080ff"],
      ["Opal & 520", "#0180ff"],
    ],
  );
  for (const level of [0, 1]) await assertPattern(image, { level, c: 1 }, { plane: 1 });
  const facts = (await dataset.metadata()).qptiff;
  assert.deepEqual([image.magnification, facts.magnification, facts.channels[1].Biomarker], [20, 20, "CD1"]);
});

test("QPTIFF: biomarkers name the channels where a dye is used twice", async (t) => {
  const { image } = await openFor(t, qptiff(["Cy5", "Cy5"]));
  assert.deepEqual(
    image.channels.map(({ name }) => name),
    ["CD0", "CD1"],
  );
});

test("Philips: the padding of a level is not part of it", async (t) => {
  const attribute = (name, content) => `<Attribute Name="${name}">${content}</Attribute>`;
  const array = (name, items) =>
    attribute(name, `<Array>${items.map((item) => `<DataObject>${item}</DataObject>`).join("")}</Array>`);
  const spacing = (factor) =>
    attribute("DICOM_PIXEL_SPACING", `&quot;${0.0005 * factor}&quot; &quot;${0.00025 * factor}&quot;`);
  const levels = array("PIIM_PIXEL_DATA_REPRESENTATION_SEQUENCE", [1, 2, 8].map(spacing));
  const scans = array("PIM_DP_SCANNED_IMAGES", [attribute("PIM_DP_IMAGE_TYPE", "WSI") + spacing(1) + levels]);
  const first = {
    description: `<DataObject ObjectType="DPUfsImport">${scans}</DataObject>`,
    tags: { 305: "Philips DP v1.0" },
  };
  const pages = [
    rgb(80, 48, { tile: 16, ...first }),
    rgb(48, 32, { tile: 16, plane: 1 }),
    rgb(16, 16, { tile: 16 }),
    rgb(9, 9, { description: "Macro" }),
  ];
  const { dataset, image } = await openFor(t, writeTiff(pages));
  assert.deepEqual(
    [roles(dataset), image.pixelSize, dataset.warnings],
    [["main", "macro"], { x: 0.25, y: 0.5 }, []],
  );
  assert.deepEqual(levelSizes(image), [
    [80, 48],
    [40, 24],
    [10, 6],
  ]);
  await assertPattern(image, { level: 1 }, { plane: 1 });
});

test("Leica SCN: the XML says which page is which", async (t) => {
  const scan = (name, view, dimensions) =>
    `<image name="${name}"><pixels>${dimensions.map((text) => `<dimension ${text}/>`).join("")}</pixels><view ${view}/>
    <scanSettings><objectiveSettings><objective>20</objective></objectiveSettings></scanSettings></image>`;
  const description = `<scn xmlns="http://www.leica-microsystems.com/scn/2010/10/01"><collection sizeX="9000" sizeY="7000">
    ${scan("overview", 'sizeX="9000" sizeY="7000" offsetX="0" offsetY="0"', ['r="0" ifd="0"'])}
    ${scan("tissue", 'sizeX="640" sizeY="640" offsetX="2000" offsetY="3000"', ['r="1" c="1" ifd="1"', 'r="0" c="1" ifd="2"', 'r="0" c="0" ifd="3"', 'r="1" c="0" ifd="4"'])}
    </collection></scn>`;
  const pages = [20, 16, 64, 64, 16].map((side, plane) =>
    patternPage(side, side, { tile: 16, plane, description }),
  );
  const { dataset, image } = await openFor(t, writeTiff(pages, { bigTiff: true }));
  assert.deepEqual([roles(dataset), image.name, image.origin], [["main", "macro"], "tissue", { x: 2, y: 3 }]);
  assert.deepEqual([image.magnification, (await dataset.image(1)).magnification], [20, undefined]);
  await assertPattern(image, {}, { plane: 3 });
  await assertPattern(image, { level: 1, c: 1 }, { plane: 1 });
});

test("slides whose tiles overlap are refused by name, or open with a warning", async (t) => {
  const ventana = (xmp) =>
    writeTiff([
      rgb(9, 20, {
        description: "Label Image",
        tags: { 700: Buffer.from('<Metadata><iScan Magnification="40" ScanRes="0.25"/></Metadata>') },
      }),
      rgb(32, 32, { tile: 16, description: "level=0 mag=40", tags: { 700: Buffer.from(xmp) } }),
    ]);
  await assert.rejects(openFor(t, ventana('<EncodeInfo><TileJointInfo OverlapX="9"/></EncodeInfo>')), {
    code: "unsupported",
    message: /Ventana.*overlap/,
  });
  const { dataset, image } = await openFor(t, ventana("<EncodeInfo/>"));
  assert.deepEqual([roles(dataset), image.width, image.magnification], [["main", "macro"], 32, 40]);
  assert.match(dataset.warnings.join(), /Ventana/);
  const trestle = rgb(32, 32, { tile: 16, description: "OverlapsXY= 64 64;", tags: { 305: "MedScan v3" } });
  await assert.rejects(openFor(t, writeTiff([trestle])), {
    code: "unsupported",
    message: /Trestle.*overlap/,
  });
});
