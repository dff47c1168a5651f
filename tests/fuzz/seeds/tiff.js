// A small TIFF of every layout, codec and vendor.
import { deflateSync } from "node:zlib";
import { greyProfile } from "../../support/icc-profiles.js";
import { pyramidPages, tilesOf, writeTiff } from "../../support/tiff-writer.js";
import { bytesOf, joined, ramp, SIDE } from "./codecs.js";

// biome-ignore format: a table
const COMPRESSIONS = {
  none: 1, tiff_ccitt: 2, group3: 3, group4: 4, lzw: 5, jpeg: 7, zlib: 8, next: 32766, packbits: 32773,
  thunderscan: 32809, jpeg2000: 33004, lerc: 34887, xz: 34925, png: 34933, jpegxr: 34934, zstd: 50000, webp: 50001,
  jpegxl: 50002,
};
const JPEG = { width: SIDE, height: SIDE, samples: 3, compression: 7, photometric: 6 };
const REDUCED = { 254: 1 };
const PIXELS = ramp(192);

const longs = (...values) => ({ type: "long", values });
const rationals = (...values) => ({ type: "rational", values: values.flatMap((value) => [value, 1]) });
const times = (count, item) => Array.from({ length: count }, () => item);

/** An uncompressed page. All such pages share their pixels. */
export const page = (side, more) => ({
  width: side,
  height: side,
  chunks: [PIXELS],
  shareChunks: true,
  ...more,
});
export const tiled = (side, more) =>
  page(side, { tile: 8, chunks: tilesOf(side, side, 8, () => PIXELS), ...more });

function* layouts() {
  const names = ["ifd-after-pixels", "ifd-before-pixels", "ifds-at-end", "ifds-at-start", "zif-converter"];
  for (const [i, layout] of names.entries()) {
    const pages = [tiled(16), tiled(8), tiled(16), tiled(8), page(4, { tags: REDUCED })];
    yield [layout, pages, { layout, bigTiff: i % 2 === 1, bigEndian: i > 2 }];
  }
  yield ["sub-ifds", times(2, tiled(16, { subPages: [page(3), tiled(4), tiled(8)] }))];
  yield ["loop", [page(4), page(4), page(4, { next: 1 })]];
  const mask = (side, type) => tiled(side, { bits: 1, photometric: 4, tags: { 254: type } });
  const gdal = { 33550: { type: "double", values: [1, 1, 0] }, 42112: "<GDALMetadata/>", 42113: "-9" };
  const cog = [
    tiled(16, { tags: gdal }),
    mask(16, 4),
    tiled(8, { tags: REDUCED, chunks: [null] }),
    mask(8, 5),
  ];
  yield ["cog", cog, { layout: "ifds-at-start" }];
  for (const description of ['{"shape": [40, 2, 2]}', "ImageJ=\nimages=40\n"]) {
    yield [
      `stack-${description.length}`,
      times(40, page(2, { description, chunks: [ramp(4)], shareChunks: false })),
    ];
  }
}

function* samples() {
  const measured = {
    274: 6,
    282: rationals(50800),
    283: rationals(50800),
    285: "name",
    296: 2,
    34665: longs(200),
  };
  const ycbcr = { 529: rationals(1, 2, 1), 530: [2, 1], 532: rationals(16, 235, 128, 240, 128, 240) };
  for (const [name, more] of Object.entries({
    strips: { rowsPerStrip: 3, chunks: [PIXELS, PIXELS], tags: measured },
    "no-sizes": {
      compression: 8,
      rowsPerStrip: 2,
      chunks: times(2, deflateSync(ramp(8))),
      tags: { 279: null },
    },
    planar: { samples: 3, chunks: times(3, PIXELS), tags: { 284: 2 } },
    channels: { samples: 5, photometric: 1, tags: { 338: [0, 0, 0, 0] } },
    alpha: { samples: 4, tags: { 338: 1 } },
    palette: { bits: 2, photometric: 3, tags: { 266: 2, 320: [...ramp(12)] } },
    ycbcr: { samples: 3, photometric: 6, tags: ycbcr },
    inks: { samples: 4, photometric: 5, tags: { 332: 1 } },
    lab: { samples: 3, photometric: 8 },
    floats: { bits: 32, tags: { 317: 3, 339: 3 } },
    signed: { bits: 12, photometric: 0, tags: { 339: 2 } },
    volume: { tile: 4, chunks: [PIXELS, PIXELS], tags: { 32997: 3, 32998: 2 } },
    profile: { tags: { 317: 2, 34412: ramp(8), 34675: greyProfile(Math.sqrt) } },
    "huge-strip": { width: 500_000, height: 20_000 },
  })) {
    yield [name, [page(4, more)]];
  }
}

function* codecs(streams) {
  for (const { name, codec, samples, bits, kind, bytes } of streams) {
    const compression = COMPRESSIONS[codec];
    if (compression)
      yield [name, [page(SIDE, { samples, bits, compression, chunks: [bytes], tags: { 339: kind + 1 } })]];
  }
  const wrapped = deflateSync(bytesOf(streams, "lerc-rgb"));
  yield [
    "lerc-zlib",
    [{ ...JPEG, photometric: 2, compression: 34887, chunks: [wrapped], tags: { 50674: [4, 1] } }],
  ];
}

const markers = (jpeg, isWanted) =>
  [...jpeg.keys()].filter((at) => jpeg[at] === 0xff && isWanted(jpeg[at + 1]));
const segments = (jpeg, marker) => markers(jpeg, (each) => each === marker);
const scanStart = (jpeg) => segments(jpeg, 0xda)[0] + 14;

/** The first strip lies at byte 8. */
function* oldJpeg(jpeg) {
  const start = scanStart(jpeg);
  const old = (tags) => [{ ...JPEG, compression: 6, chunks: [jpeg], tags }];
  const scan = { 273: 8 + start, 279: jpeg.length - start };
  const [quantisers, codes] = [0xdb, 0xc4].map((marker) => segments(jpeg, marker).map((at) => 8 + at + 5));
  const tables = (luma, chroma) => longs(luma, chroma, chroma);
  yield ["old-jpeg", old({})];
  yield ["old-jpeg-header", old({ ...scan, 513: 8, 514: start })];
  const inTags = {
    519: tables(...quantisers),
    520: tables(codes[0], codes[2]),
    521: tables(codes[1], codes[3]),
  };
  yield ["old-jpeg-tables", old({ ...scan, ...inTags, 512: 1, 515: 1, 530: [1, 1] })];
}

function ndpi(jpeg) {
  const restarts = markers(jpeg, (marker) => marker >> 3 === 0x1a).map((at) => at + 2);
  const level = (magnification, z) => ({
    ...JPEG,
    chunks: [jpeg],
    shareChunks: true,
    tags: {
      271: "Hamamatsu",
      65420: 1,
      65421: { type: "float", values: [magnification] },
      65424: { type: "slong", values: [z] },
      65426: magnification > 0 ? longs(scanStart(jpeg), ...restarts) : null,
      65432: z > 0 ? longs(...times(9, 0)) : null,
      65449: "Product=C\r\nNDP.S/N=7\r\n",
    },
  });
  return [level(20, -500), level(20, 500), level(-1, 0)];
}

function qptiff() {
  const described = (type, name) => ({
    description: `<PerkinElmer-QPI-ImageDescription><ImageType>${type}</ImageType><Name>${name}</Name><Biomarker>CD</Biomarker><Color>0,128,255</Color><ScanProfile><ScanResolution><PixelSizeMicrons>0.5</PixelSizeMicrons><Magnification>20</Magnification></ScanResolution></ScanProfile></PerkinElmer-QPI-ImageDescription>`,
    tags: { 305: "PerkinElmer-QPI" },
  });
  const level = (side, type) => ["a", "b"].map((name) => tiled(side, described(type, name)));
  return [...level(16, "FullResolution"), page(3, described("Thumbnail")), ...level(8, "ReducedResolution")];
}

function imagej() {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const header = joined(
    "JIJI",
    ...["ofni", "lbal", "gnar", "stul"].flatMap((kind) => [kind, Uint32Array.of(1)]),
  );
  const blocks = [header, utf16("info"), utf16("label"), joined(Float64Array.of(0, 9, 1, 8)), ramp(768)];
  const tags = {
    282: rationals(4),
    50838: longs(...blocks.map(({ length }) => length)),
    50839: joined(...blocks),
  };
  const description =
    "ImageJ=1\nimages=4\nchannels=2\nslices=1\nframes=2\nmode=composite\nunit=um\nspacing=2\n";
  return [page(4, { description, tags }), ...times(3, page(4))];
}

function philips() {
  const attribute = (name, content) => `<Attribute Name="${name}">${content}</Attribute>`;
  const array = (name, items) =>
    attribute(name, `<Array>${items.map((item) => `<DataObject>${item}</DataObject>`).join("")}</Array>`);
  const spacing = (mm) => attribute("DICOM_PIXEL_SPACING", `"${mm}" "${mm}"`);
  const levels = array("PIIM_PIXEL_DATA_REPRESENTATION_SEQUENCE", [1, 4].map(spacing));
  const scans = array("PIM_DP_SCANNED_IMAGES", [attribute("PIM_DP_IMAGE_TYPE", "WSI") + spacing(1) + levels]);
  const description = `<DataObject ObjectType="DPUfsImport">${scans}</DataObject>`;
  return [tiled(16, { description, tags: { 305: "Philips" } }), tiled(8), page(3, { description: "Macro" })];
}

function leica() {
  const scan = (size, ...dimensions) =>
    `<image name="a"><pixels>${dimensions.map((text) => `<dimension ${text}/>`).join("")}</pixels><view sizeX="${size}" sizeY="${size}" offsetX="0" offsetY="0"/></image>`;
  const scans = scan(90, 'r="0" ifd="0"') + scan(9, 'r="1" c="0" z="0" ifd="1"', 'r="0" c="0" z="0" ifd="2"');
  const description = `<scn xmlns="http://www.leica-microsystems.com/scn/2010/10/01"><collection sizeX="90" sizeY="90">${scans}</collection></scn>`;
  return [tiled(5, { description }), tiled(8), tiled(16)];
}

function* vendors(streams) {
  const jpeg = bytesOf(streams, "jpeg-420");
  const zif = pyramidPages({
    ...JPEG,
    width: 40,
    height: 20,
    tile: 16,
    chunk: () => jpeg,
    shareChunks: true,
  });
  zif[0].subPages = [{ ...JPEG, chunks: [jpeg], shareChunks: true }];
  yield ["zif", zif, { bigTiff: true, layout: "zif-converter" }];
  const aperio = (text) => ({ description: `Aperio Image Library\r\n${text}` });
  const base = {
    ...JPEG,
    tile: SIDE,
    chunks: [jpeg],
    tags: { 347: jpeg },
    ...aperio("|AppMag = 40|MPP = 0.25"),
  };
  yield [
    "svs",
    [base, page(6, aperio("->")), tiled(8), page(3, aperio("label")), page(4, { tags: { 254: 9 } })],
  ];
  yield ["ndpi", ndpi(bytesOf(streams, "jpeg-restarts")), { ndpi: true }];
  yield ["qptiff", qptiff()];
  yield ["imagej", imagej()];
  const lone = page(4, { description: "ImageJ=1\nimages=9\nmin=0\nmax=9\n" });
  yield ["imagej-one-ifd", [lone], { layout: "ifds-at-start" }];
  yield ["philips", philips()];
  yield ["leica", leica(), { bigTiff: true }];
  const xmp = { 700: Buffer.from('<EncodeInfo><iScan/><TileJointInfo OverlapX="0"/></EncodeInfo>') };
  yield ["ventana", [page(3, { description: "Label Image", tags: xmp }), tiled(8, { tags: xmp })]];
  yield ["trestle", [tiled(8, { description: "OverlapsXY= 0 0;", tags: { 305: "MedScan" } })]];
  const omero = { tile: SIDE, compression: 33003, description: "OmeroPixelsPyramid v1.0.0" };
  yield ["omero", [page(SIDE, { ...omero, chunks: [bytesOf(streams, "jpeg2000-grey")] })]];
}

/** `words` are 32-bit values by their byte offset. */
function record(length, words) {
  const bytes = Buffer.alloc(length);
  for (const [offset, value] of Object.entries(words)) bytes.writeUInt32LE(value, Number(offset));
  return bytes;
}

function* microscopes() {
  const stack = (first, count = 4) => [page(4, first), ...times(count - 1, page(4))];
  const lsm = record(272, { 0: 0x0400494c, 4: 272, 12: 4, 16: 2, 20: 1, 24: 1, 108: 8, 264: 2 });
  yield ["lsm", [...stack({ tags: { 34412: lsm } }), page(2, { tags: { 254: 1 } })]];
  const stk = { 33628: longs(3, 1, 4, 8, 5, 8, 6, 8), 33629: rationals(1, 2, 3) };
  yield ["metamorph", [page(4, { tags: stk })], { layout: "ifds-at-start" }];
  const settings =
    "SI.hChannels.channelSave = [1;2]\nSI.a.framesPerSlice = 1\nSI.a.numSlices = 2\nSI.a.numDiscardFlybackFrames = 1";
  yield ["scanimage", stack({ description: "frameNumbers = 1", tags: { 305: settings } }, 6)];
  yield ["fluoview", stack({ tags: { 34361: record(1284, { 484: 0x5a, 500: 2, 584: 0x6843, 600: 2 }) } })];
  yield ["sis", stack({ tags: { 33471: "[Dimension]\nBand=2\nZ=2\n[Z]" } })];
  yield ["nih", stack({ tags: { 43314: record(316, { 260: 4 }) } })];
  const listed = [0, 1].map((ifd) => `<dimension ifd="${ifd}" channel="${ifd}" level="0"/>`).join("");
  const channels = '<channels><channel id="1" name="a" rgb="255" max="9"/></channels>';
  yield [
    "indica",
    stack({ description: `<indica><image><pixels>${listed}</pixels>${channels}</image></indica>` }, 3),
  ];
  const array = page(4, { description: '{"shape": [2, 1, 4, 4], "a": {"b": "\\""}, "axes": "TQYX"}' });
  yield ["shaped-arrays", [array, page(4), array, page(4)]];
  // The first pixels stand in for NDTiff's header.
  const plane = (Axes) => page(4, { tags: { 51123: JSON.stringify({ Axes }) } });
  const first = { ...plane({ channel: "a", z: -1 }), chunks: [record(16, { 0: 483729 })] };
  yield ["ndtiff", [first, plane({ channel: "b", time: 1, row: 2 })]];
}

export function* tiffSeeds(streams) {
  const groups = [
    layouts(),
    samples(),
    codecs(streams),
    oldJpeg(bytesOf(streams, "jpeg-restarts")),
    vendors(streams),
    microscopes(),
  ];
  for (const group of groups)
    for (const [name, pages, options] of group) yield [name, writeTiff(pages, options)];
}
