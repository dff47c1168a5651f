// Small OME-XML documents and OME-TIFF files, whose planes can be told apart by one pixel.
import assert from "node:assert/strict";
import { openFor } from "./tiff-checks.js";
import { writeTiff } from "./tiff-writer.js";

export const WIDTH = 4;
export const HEIGHT = 3;

/** An XML element. Attributes that are `undefined` are left out, and nothing is escaped. */
export function element(name, attributes = {}, ...children) {
  const pairs = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const start = `${name}${pairs.map(([key, value]) => ` ${key}="${value}"`).join("")}`;
  return children.length ? `<${start}>${children.flat().join("")}</${name}>` : `<${start}/>`;
}

export function omeXml(children, { schema = "2016-06", ...attributes } = {}) {
  const xmlns = `http://www.openmicroscopy.org/Schemas/OME/${schema}`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("OME", { xmlns, ...attributes }, children)}`;
}

/** A Pixels element for one uint8 plane of the usual size, unless `attributes` say otherwise. */
export function pixels(attributes, ...children) {
  const usual = { DimensionOrder: "XYZCT", Type: "uint8", SizeX: WIDTH, SizeY: HEIGHT };
  return element("Pixels", { ...usual, SizeZ: 1, SizeC: 1, SizeT: 1, ...attributes }, ...children);
}

export const image = (attributes, ...children) => element("Image", {}, pixels(attributes, ...children));

export function tiffData({ FileName, UUID, ...attributes } = {}) {
  const file =
    FileName === undefined && UUID === undefined ? [] : [element("UUID", { FileName }, UUID ?? "")];
  return element("TiffData", attributes, ...file);
}

/** A page whose first sample is `mark` everywhere, the next `mark + 1`, and so on. */
export function markedPage(mark, { width = WIDTH, height = HEIGHT, samples = 1, ...rest } = {}) {
  const chunk = Uint8Array.from({ length: width * height * samples }, (_, i) => mark + (i % samples));
  return { width, height, samples, chunks: [chunk], ...rest };
}

/** `pages` are marks or pages. `xml` is text or bytes. */
export function omeTiff(xml, pages, options) {
  const [first, ...rest] = pages.map((page) => (typeof page === "number" ? markedPage(page) : page));
  const description = typeof xml === "string" ? xml : { type: "ascii", values: xml };
  return writeTiff([{ ...first, description }, ...rest], options);
}

export async function markAt(picture, plane = {}) {
  return (await picture.readRegion({ x: 0, y: 0, width: 1, height: 1, ...plane })).data[0];
}

/** Every plane's mark, or its error's code; z varies fastest, then c, then t. */
export function marksOf(picture, level = 0) {
  const reads = [];
  for (let t = 0; t < picture.sizeT; t++) {
    for (let c = 0; c < picture.channels.length; c++) {
      for (let z = 0; z < picture.sizeZ; z++) {
        reads.push(markAt(picture, { level, z, c, t }).catch((error) => error.code));
      }
    }
  }
  return Promise.all(reads);
}

/** Opens a dataset, which is closed with the test, and its first image. A string that starts with "<" is XML. */
export async function openFirst(test, source) {
  const isXml = typeof source === "string" && source.startsWith("<");
  const { dataset, image: picture } = await openFor(test, isXml ? Buffer.from(source) : source);
  return { dataset, picture };
}

/** The dataset has one warning for each pattern, and no other. */
export function assertWarnings(dataset, ...patterns) {
  const all = dataset.warnings.join("\n");
  for (const pattern of patterns) assert.match(all, pattern);
  assert.equal(dataset.warnings.length, patterns.length, all);
}
