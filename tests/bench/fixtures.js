// The benchmark's files. Each kind is a folder that is written on first use and kept under build/.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { root, run } from "../../scripts/run.js";
import { layOutTiff } from "../support/tiff-writer.js";

export const benchFolder = join(root, "build", "bench");
export const fixturesFolder = join(benchFolder, "fixtures");

const SCRIPT = join(root, "tests", "bench", "fixtures.py");
const VERSION = createHash("sha256")
  .update(fs.readFileSync(SCRIPT))
  .update(fs.readFileSync(new URL(import.meta.url)))
  .digest("hex");

const SIDE = 256;
/** A prime, so that neighbours in a file differ. */
const PART_COUNT = 61;
const [JPEG, DEFLATE, YCBCR] = [7, 8, 6];

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

function partsOf(extension) {
  const parts = times(PART_COUNT, (index) => fs.readFileSync(fixture(`parts/${index}.${extension}`)));
  return (index) => parts[index % PART_COUNT];
}

function save(path, pages, options) {
  const file = fs.openSync(path, "w");
  const { parts, length } = layOutTiff(pages, options);
  for (const { offset, bytes } of parts) fs.writeSync(file, bytes, 0, bytes.length, offset);
  fs.ftruncateSync(file, length);
  fs.closeSync(file);
}

function zifPages(columns, rows, shareChunks = false) {
  const part = partsOf("jpeg");
  const pages = [];
  for (let scale = 1; scale < 2 * Math.max(columns, rows); scale *= 2) {
    const [width, height] = [columns, rows].map((tiles) => Math.ceil((tiles * SIDE) / scale));
    const chunks = times(Math.ceil(width / SIDE) * Math.ceil(height / SIDE), part);
    pages.push({
      width,
      height,
      samples: 3,
      compression: JPEG,
      photometric: YCBCR,
      tile: SIDE,
      chunks,
      shareChunks,
    });
  }
  return pages;
}

function saveZif(path, ...size) {
  save(path, zifPages(...size), { bigTiff: true, layout: "zif-converter" });
}

/** A ZIF laid out as libvips does it, and the same bytes as a file for each tile. */
function saveZifAndTiles(folder) {
  const pages = zifPages(32, 32);
  save(join(folder, "slide.zif"), pages, { bigTiff: true, layout: "ifd-after-pixels" });
  for (const [zoom, { width, chunks }] of pages.toReversed().entries()) {
    const columns = width / SIDE;
    for (const [index, bytes] of chunks.entries()) {
      const column = join(folder, "tiles", `${zoom}`, `${index % columns}`);
      fs.mkdirSync(column, { recursive: true });
      fs.writeFileSync(join(column, `${Math.floor(index / columns)}.jpg`), bytes);
    }
  }
}

function omeXml(side, planes, tiffData, uuid = "") {
  return `<?xml version="1.0" encoding="UTF-8"?>
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"${uuid && ` UUID="${uuid}"`}><Image ID="Image:0">
<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="${side}" SizeY="${side}" SizeZ="${planes}" SizeC="1" SizeT="1">
<Channel ID="Channel:0:0" SamplesPerPixel="1"/>${tiffData}</Pixels></Image></OME>`;
}

function saveStack(path, planes, extension, layout, shareChunks = false) {
  const part = partsOf(extension);
  const compression = extension === "zlib" ? DEFLATE : 1;
  const pages = times(planes, (z) => ({
    width: SIDE,
    height: SIDE,
    bits: 16,
    compression,
    chunks: [part(z)],
    shareChunks,
  }));
  pages[0].description = omeXml(SIDE, planes, `<TiffData IFD="0" PlaneCount="${planes}"/>`);
  save(path, pages, { layout, descriptionAtEnd: true });
}

/** The first file of a set, whose XML lists every plane of every file. */
function saveLongXml(folder, planes) {
  const PLANES_PER_FILE = 100;
  const uuid = (file) => `urn:uuid:00000000-0000-4000-8000-${String(file).padStart(12, "0")}`;
  const name = (file) => `acquisition-of-${planes}-planes_part-${String(file).padStart(4, "0")}.ome.tif`;
  const tiffData = times(planes, (z) => {
    const file = Math.floor(z / PLANES_PER_FILE);
    const plane = `FirstC="0" FirstT="0" FirstZ="${z}" IFD="${z % PLANES_PER_FILE}" PlaneCount="1"`;
    return `<TiffData ${plane}><UUID FileName="${name(file)}">${uuid(file)}</UUID></TiffData>`;
  });
  const pages = times(PLANES_PER_FILE, () => ({
    width: 16,
    height: 16,
    bits: 16,
    chunks: [{ length: 512 }],
  }));
  pages[0].description = omeXml(16, planes, tiffData.join("\n"), uuid(0));
  save(join(folder, `${planes}.ome.tif`), pages, { descriptionAtEnd: true });
}

/** The kinds that fixtures.py does not write. */
const LAID_OUT = {
  screen: saveZifAndTiles,
  slide: (folder) => saveZif(join(folder, "slide.zif"), 32, 32),
  wide: (folder) => saveZif(join(folder, "wide.zif"), 100, 100),
  raw: (folder) => saveStack(join(folder, "beside.ome.tif"), 2000, "raw", "ifd-before-pixels"),
  deflated(folder) {
    saveStack(join(folder, "beside.ome.tif"), 2000, "zlib", "ifd-before-pixels");
    saveStack(join(folder, "at-end.ome.tif"), 2000, "zlib", "ifds-at-end");
  },
  xml(folder) {
    for (const planes of [10_000, 100_000]) saveLongXml(folder, planes);
  },
  scaled(folder) {
    for (const scale of [1, 10]) {
      saveZif(join(folder, `${scale}.zif`), 100, 100 * scale, true);
      saveStack(join(folder, `${scale}.ome.tif`), 1000 * scale, "zlib", "ifds-at-end", true);
    }
  },
};

/** The path of a file named "KIND/NAME". */
export function fixture(name) {
  const [kind] = name.split("/");
  const folder = join(fixturesFolder, kind);
  const stamp = join(folder, "version");
  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, "utf8") !== VERSION) {
    console.log(`Writing the "${kind}" files`);
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
    if (LAID_OUT[kind]) LAID_OUT[kind](folder);
    else run("/usr/bin/python3", [SCRIPT, folder, kind]);
    fs.writeFileSync(stamp, VERSION);
  }
  return join(fixturesFolder, name);
}
